// Calls the running service's operator routes.

import { makeCommandPass } from '../access/seal.js'
import type { Config } from '../config/config.js'
import { loadConfig } from '../config/config.js'
import type { Environment } from '../core/config/environment.js'
import { readKeys } from '../core/tokens/open-keys.js'
import type { KeyRing } from '../core/tokens/signing-key.js'
import { settingTags } from '../features/health/routes.js'
import { causeOf, OperatorError } from '../util/errors.js'
import { isObject, parseJsonObject } from '../util/text.js'
import { printable } from './output.js'

const ADVICE = 'Start the service, or check HOST and PORT.'
const NOT_THE_SAME =
  'The service refused this command (401 invalid_client). Run it where the service runs, with the same DATA_DIR, SIGNING_KEY or ADMIN_KEYS. If you have changed those, restart it. With compose: docker compose exec auth nostr-auth ...'

export async function asOperator<Body>(...request: Parameters<typeof askAsOperator>): Promise<Body> {
  return (await askAsOperator(...request)).body as Body
}

/** `fields` go as JSON, and a Blob as it is. Throws if the service refuses. */
export async function askAsOperator(
  environment: Environment,
  method: string,
  route: string,
  fields?: object,
): Promise<ServiceAnswer> {
  const config = loadConfig(environment)
  const url = new URL(`/auth/nostr/${route}`, localUrl(config))

  const pass =
    config.adminKeys[0] ?? passFor(await readKeys(config), `${method} ${url.pathname}${url.search}`)
  const headers = { authorization: `Bearer ${pass}` }
  const answer = await askService(
    url.href,
    {
      method,
      headers,
      body: fields instanceof Blob ? fields : fields && JSON.stringify(fields),
    },
    ADVICE,
  )
  if (answer.body?.error === 'invalid_client') throw new OperatorError(NOT_THE_SAME)
  const isCsv = answer.headers.get('content-type')?.startsWith('text/csv')
  if (answer.status === 204 || (answer.status < 300 && (answer.body || isCsv))) return answer
  const { problems } = answer.body ?? {}
  if (Array.isArray(problems))
    throw new OperatorError(['Nothing was imported.', ...problems].map(String).map(printable).join('\n'))
  // The service's own advice would be to add a line that the file already has.
  const difference = answer.status === 403 && (await differenceFromRunning(config))
  throw difference ? new OperatorError(difference) : refused('Request', answer, ADVICE)
}

/** Says how the service at HOST and PORT differs from these settings, if it does. */
export async function differenceFromRunning(config: Config): Promise<string | undefined> {
  const path = '/auth/nostr/settings'
  const keys = await readKeys(config)
  const headers = { authorization: `Bearer ${passFor(keys, `GET ${path}`)}` }
  const { body } = await askService(localUrl(config) + path, { headers }, ADVICE)
  const theirs = isObject(body?.settings) ? body.settings : undefined
  const differing = theirs
    ? Object.entries(settingTags({ config, keys })).flatMap(([name, tag]) =>
        theirs[name] === tag ? [] : name,
      )
    : ['DATA_DIR or SIGNING_KEY']
  if (differing.length === 0) return undefined
  return `The service that is running at ${localUrl(config)} has other settings than these (${differing.join(', ')}). Restart it, so that these take effect.`
}

/** With no key a request is still sent, to learn whether the service runs at all. */
function passFor(keys: KeyRing, request: string): string {
  return keys.published().length > 0 ? makeCommandPass(keys, request, Date.now()) : 'none'
}

export interface ServiceAnswer {
  status: number
  body: Record<string, unknown> | undefined
  text: string
  headers: Headers
}

/** Where a service with these settings is reached from its own machine. */
export function localUrl({ host, port }: Pick<Config, 'host' | 'port'>): string {
  const address = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`
}

/** `advice` says what to do if the service cannot be reached. */
export async function askService(url: string, request: RequestInit, advice: string): Promise<ServiceAnswer> {
  try {
    // Whoever a redirect led to could spend what was sent.
    const response = await fetch(url, { ...request, redirect: 'manual', signal: AbortSignal.timeout(25_000) })
    const text = await response.text()
    return { status: response.status, headers: response.headers, text, body: parseJsonObject(text) }
  } catch (error) {
    throw new OperatorError(
      `Cannot reach ${url.replace(/\?.*/s, '')} (${causeOf((error as Error).cause ?? error)}). ${advice}`,
    )
  }
}

export function refused(what: string, { status, body }: ServiceAnswer, advice: string): OperatorError {
  const cause = body?.error_description
    ? `${what} refused (${status} ${body.error}): ${body.error_description}`
    : `That address answered ${status}, but not as this service does. ${advice}`
  // Control characters in a server's text could drive the terminal.
  return new OperatorError(cause.replace(/\p{Cc}/gu, ' '))
}
