import { readId, readPubkey } from './arguments.js'
import { asOperator } from './ask-service.js'
import { type Printing, print, table, timeOf } from './output.js'

export async function linkPasskey(call: Printing, key: string): Promise<void> {
  const link = await asOperator<{ url: string; expires_at: number }>(
    call.environment,
    'POST',
    `users/${readPubkey(key)}/passkey-link`,
  )
  console.error(
    `Open this link in a browser, and sign with that key. It works once, until ${timeOf(link.expires_at)}.`,
  )
  await print(call, link, [link.url])
}

export async function listPasskeys(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<{ passkeys: { id: string; created_at: number }[] }>(
    call.environment,
    'GET',
    `users/${readPubkey(key)}/passkeys`,
  )
  const rows = answer.passkeys.map(({ id, created_at }) => ({ ID: id, CREATED: timeOf(created_at) }))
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
