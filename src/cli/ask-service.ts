import type { Config } from '../config/config.js'
import { causeOf, OperatorError } from '../errors.js'
import { parseJsonObject } from '../text.js'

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
