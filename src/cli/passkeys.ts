import { readId, readPubkey } from './arguments.js'
import { asOperator } from './as-operator.js'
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
  print(call, link, [link.url])
}

export async function listPasskeys(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<{ passkeys: { id: string; created_at: number }[] }>(
    call.environment,
    'GET',
    `users/${readPubkey(key)}/passkeys`,
  )
  const rows = answer.passkeys.map(({ id, created_at }) => ({ ID: id, CREATED: timeOf(created_at) }))
  print(call, answer, table(rows, 'This key has no passkeys.'))
}

export async function removePasskey(call: Printing, key: string, id: string): Promise<void> {
  await asOperator(
    call.environment,
    'DELETE',
    `users/${readPubkey(key)}/passkeys/${readId(id, 'passkeys list')}`,
  )
  print(call, {}, ['The passkey is removed, and the sign-ins that it opened have ended.'])
}
