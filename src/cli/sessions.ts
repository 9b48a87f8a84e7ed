import { toIsoSeconds } from '../clock.js'
import { loadConfig } from '../config/config.js'
import type { Environment } from '../config/environment.js'
import { OperatorError } from '../errors.js'
import type { Call } from './arguments.js'
import { readPubkey } from './arguments.js'
import { type Answer, askService, localUrl, refused } from './ask-service.js'

const ADVICE = 'Start the service, or check HOST and PORT.'

export async function listSessions({ environment }: Call, key: string): Promise<void> {
  const answer = await ask(environment, 'GET', key)
  const sessions = answer.body?.sessions
  if (!Array.isArray(sessions)) throw refused('Request', answer, ADVICE)
  if (sessions.length === 0) console.error('This key has no sessions.')
  for (const { sid, aud, expires_at } of sessions)
    console.log(`${sid}  ${aud}  until ${toIsoSeconds(expires_at * 1000)}`)
}

export async function endSessions({ environment }: Call, key: string): Promise<void> {
  const answer = await ask(environment, 'DELETE', key)
  if (answer.status !== 204) throw refused('Request', answer, ADVICE)
  console.log("This key's sessions have ended. It can sign in again unless you block it.")
}

function ask(environment: Environment, method: string, key: string): Promise<Answer> {
  const config = loadConfig(environment)
  const url = `${localUrl(config)}/auth/nostr/users/${readPubkey(key)}/sessions`
  const [adminKey] = config.adminKeys
  if (!adminKey) {
    throw new OperatorError(
      'ADMIN_KEYS: must be set, here and for the service. Example: ADMIN_KEYS=$(openssl rand -hex 32)',
    )
  }
  return askService(url, { method, headers: { authorization: `Bearer ${adminKey}` } }, ADVICE)
}
