import type { MadeLink } from '../features/joining/links/links.js'
import type { NewToken } from '../features/personal-tokens/tokens.js'
import type { Passkey, PersonalToken } from '../roster/roster.js'
import { OperatorError } from '../util/errors.js'
import { readId, readPubkey, readTtl } from './arguments.js'
import { asOperator } from './ask-service.js'
import { lifeOf, type Printing, print, table, timeOf } from './output.js'

export async function linkPasskey(call: Printing, key: string): Promise<void> {
  const link = await asOperator<{ url: string; expires_at: number; warnings?: string[] }>(
    call.environment,
    'POST',
    `users/${readPubkey(key)}/passkey-link`,
  )
  console.error(
    `Open this link in a browser, and sign with that key. It works once, until ${timeOf(link.expires_at)}.`,
  )
  for (const warning of link.warnings ?? []) console.error(warning)
  await print(call, link, [link.url])
}

export async function listPasskeys(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<{ passkeys: Passkey[] }>(
    call.environment,
    'GET',
    `users/${readPubkey(key)}/passkeys`,
  )
  const rows = answer.passkeys.map(({ id, created_at, name }) => ({
    ID: id,
    CREATED: timeOf(created_at),
    NAME: name,
  }))
  await print(call, answer, table(rows, 'This key has no passkeys.'))
}

export async function removePasskey(call: Printing, key: string, id: string): Promise<void> {
  await asOperator(
    call.environment,
    'DELETE',
    `users/${readPubkey(key)}/passkeys/${readId(id, 'passkeys list')}`,
  )
  await print(call, {}, ['The passkey is removed, and the sign-ins that it opened have ended.'])
}

type Listed = { sessions: { sid: string; aud: string; expires_at: number }[] }

export async function listSessions(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<Listed>(call.environment, 'GET', `users/${readPubkey(key)}/sessions`)
  if (answer.sessions.length === 0) console.error('This key has no sessions.')
  await print(
    call,
    answer,
    answer.sessions.map(({ sid, aud, expires_at }) => `${sid}  ${aud}  until ${timeOf(expires_at)}`),
  )
}

export async function endSessions(call: Printing, key: string): Promise<void> {
  await asOperator(call.environment, 'DELETE', `users/${readPubkey(key)}/sessions`)
  await print(call, {}, ["This key's sessions have ended. It can sign in again unless you block it."])
}

export async function newToken(
  call: Printing<{ app: string; name: string; ttl: string }>,
  key: string,
): Promise<void> {
  const { app, name, ttl = '90d' } = call.options
  if (!app || !name)
    throw new OperatorError('Give --app and --name. Example: --app https://git.example.com --name backup')
  const fields = { app, name, expires_in: readTtl(ttl) }
  const made = await asOperator<NewToken>(call.environment, 'POST', `users/${readPubkey(key)}/tokens`, fields)
  console.error(
    `Token ${made.id} is shown only now. It opens all of ${URL.parse(app.trim())?.origin}, and works ${lifeOf(fields.expires_in, made.expires_at)}.`,
  )
  await print(call, made, [made.token])
}

export async function listTokens(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<{ tokens: PersonalToken[] }>(
    call.environment,
    'GET',
    `users/${readPubkey(key)}/tokens`,
  )
  const rows = answer.tokens.map(({ id, name, app, expires_at }) => ({
    ID: id,
    APP: app,
    EXPIRES: timeOf(expires_at),
    NAME: name,
  }))
  await print(call, answer, table(rows, 'This key has no tokens.'))
}

export async function revokeToken(call: Printing, key: string, id: string): Promise<void> {
  await asOperator(call.environment, 'DELETE', `users/${readPubkey(key)}/tokens/${readId(id, 'tokens list')}`)
  await print(call, {}, ['The token is revoked.'])
}

export async function linkRecovery(call: Printing, key: string): Promise<void> {
  const link = await asOperator<MadeLink>(call.environment, 'POST', `users/${readPubkey(key)}/recovery-link`)
  console.error(
    `Whoever opens this link takes over that account, which is then keyless for good. It works once, until ${timeOf(link.expires_at)}.`,
  )
  await print(call, link, [link.url])
}
