// Calls the running service's operator routes.

import { loadConfig } from '../config/config.js'
import type { Environment } from '../config/environment.js'
import { OperatorError } from '../errors.js'
import { readKeys } from '../tokens/open-keys.js'
import { makeCommandPass } from '../tokens/seal.js'
import { askService, localUrl, refused } from './ask-service.js'

const ADVICE = 'Start the service, or check HOST and PORT.'
const NOT_THE_SAME =
  'The service refused this command (401 invalid_client). Run it where the service runs, with the same DATA_DIR, SIGNING_KEY or ADMIN_KEYS. With compose: docker compose exec auth nostr-auth ...'

export async function asOperator<Body>(
  environment: Environment,
  method: string,
  route: string,
  fields?: object,
): Promise<Body> {
  const config = loadConfig(environment)
  const url = new URL(`/auth/nostr/${route}`, localUrl(config))

  async function makePass(): Promise<string> {
    const keys = await readKeys(config)
    // With no key the request is still sent, to learn whether the service runs at all.
    return keys.published().length > 0
      ? makeCommandPass(keys, `${method} ${url.pathname}${url.search}`, Date.now())
      : 'none'
  }

  const headers = { authorization: `Bearer ${config.adminKeys[0] ?? (await makePass())}` }
  const answer = await askService(
    url.href,
    { method, headers, body: fields && JSON.stringify(fields) },
    ADVICE,
  )
  if (answer.body?.error === 'invalid_client') throw new OperatorError(NOT_THE_SAME)
  if (answer.status === 204 || (answer.status < 300 && answer.body)) return answer.body as Body
  throw refused('Request', answer, ADVICE)
}
