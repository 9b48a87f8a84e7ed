// Paths are relative to the page, which is what makes it work under a path prefix.
import { refusal, wrongAddress } from './problems.js'

export const LOGIN_URL: string = location.origin + location.pathname

export interface Context {
  server_time: number
  configured: boolean
  /** Present only if the service allows it. */
  redirect?: string
}

export interface Profile {
  npub: string
  roles: string[]
}

/** Undefined means that the caller is not signed in. Any other refusal is thrown as a Problem. */
async function call<Answer>(path: string, init: RequestInit = {}): Promise<Answer | undefined> {
  // The service tells origins apart by Origin and Referer, which a proxy's referrer policy could blank.
  const options: RequestInit = { ...init, referrerPolicy: 'same-origin', signal: AbortSignal.timeout(10_000) }
  const response = await fetch(path, options).catch(() => undefined)
  const answer = response?.status === 204 ? {} : await response?.json().catch(() => undefined)
  if (response?.ok && answer) return answer
  if (answer?.error === 'invalid_token') return undefined
  throw refusal(answer?.error, response?.headers.get('retry-after') ?? null)
}

export async function fetchContext(): Promise<Context> {
  const redirect = new URLSearchParams(location.search).get('redirect') ?? ''
  const context = await call<Context>(`context?${new URLSearchParams({ page: LOGIN_URL, redirect })}`)
  if (!context?.configured) throw wrongAddress()
  return context
}

/** Gives the access token. The page keeps no token: its session is the cookie. */
export async function postLogin(event: object): Promise<string | undefined> {
  return (await call<{ access_token: string }>('login', { method: 'POST', body: JSON.stringify({ event }) }))
    ?.access_token
}

export function fetchProfile(token?: string): Promise<Profile | undefined> {
  return call('me', { headers: token ? { authorization: `Bearer ${token}` } : {} })
}

/** False if the session had already ended. */
export async function postLogout(everywhere: boolean): Promise<boolean> {
  return Boolean(await call('logout', { method: 'POST', body: JSON.stringify({ everywhere }) }))
}
