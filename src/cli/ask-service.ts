// Calls the running service's operator routes.

import type { Config } from '../config/config.js'
import { loadConfig } from '../config/config.js'
import type { Environment } from '../config/environment.js'
import { causeOf, OperatorError } from '../errors.js'
import { parseJsonObject } from '../text.js'
import { readKeys } from '../tokens/open-keys.js'
import { makeCommandPass } from '../tokens/seal.js'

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

export interface Answer {
  status: number
  body: Record<string, unknown> | undefined
}

/** Where a service with these settings is reached from its own machine. */
export function localUrl({ host, port }: Pick<Config, 'host' | 'port'>): string {
  const address = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`
}

/** `advice` says what to do if the service cannot be reached. */
export async function askService(url: string, request: RequestInit, advice: string): Promise<Answer> {
  try {
    // Whoever a redirect led to could spend what was sent.
    const response = await fetch(url, { ...request, redirect: 'manual', signal: AbortSignal.timeout(25_000) })
    return { status: response.status, body: parseJsonObject(await response.text()) }
  } catch (error) {
    throw new OperatorError(`Cannot reach ${url} (${causeOf((error as Error).cause ?? error)}). ${advice}`)
  }
}

export function refused(what: string, { status, body }: Answer, advice: string): OperatorError {
  const cause = body?.error_description
    ? `${what} refused (${status} ${body.error}): ${body.error_description}`
    : `That address answered ${status}, but not as this service does. ${advice}`
  // Control characters in a server's text could drive the terminal.
  return new OperatorError(cause.replace(/\p{Cc}/gu, ' '))
}
