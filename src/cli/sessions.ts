import { readPubkey } from './arguments.js'
import { asOperator } from './as-operator.js'
import { type Printing, print, timeOf } from './output.js'

type Listed = { sessions: { sid: string; aud: string; expires_at: number }[] }

export async function listSessions(call: Printing, key: string): Promise<void> {
  const answer = await asOperator<Listed>(call.environment, 'GET', `users/${readPubkey(key)}/sessions`)
  if (answer.sessions.length === 0) console.error('This key has no sessions.')
  print(
    call,
    answer,
    answer.sessions.map(({ sid, aud, expires_at }) => `${sid}  ${aud}  until ${timeOf(expires_at)}`),
  )
}

export async function endSessions(call: Printing, key: string): Promise<void> {
  await asOperator(call.environment, 'DELETE', `users/${readPubkey(key)}/sessions`)
  print(call, {}, ["This key's sessions have ended. It can sign in again unless you block it."])
}
