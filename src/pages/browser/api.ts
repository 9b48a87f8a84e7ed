// Paths are relative to the page, which is what makes it work under a path prefix.

import type { LinkOffer } from '../shared/parts.js'
import { link } from './link.js'
import { refusal, wrongAddress } from './problems.js'
import { settings } from './settings.js'
import type { PasskeyStep, Profile } from './state.js'

export const LOGIN_URL: string = new URL('login', location.href).href

export interface Context {
  server_time: number
  configured: boolean
  /** Present only if the service allows it. */
  redirect?: string
  /** With single sign-on, on an app's origin: where its visitors sign in instead. */
  sign_in_at?: string
  /** The name of the app that this sign-in leads to, if it has one. */
  app?: string
}

/** A phone that comes back from the signer app may need a moment to be online again. */
const RETRY_DELAYS = [300, 1000, 2000]

const TIMEOUT_MS = 8000
/** No new try begins after this long. */
const PATIENCE_MS = 10_000

/** Whether the last request was sent more than once, so that a try whose answer was lost may have got through. */
export let wasRepeated = false

async function fetchPatiently(path: string, init: RequestInit): Promise<Response | undefined> {
  const headers = { ...init.headers, 'x-page-language': document.documentElement.lang }
  // The service tells origins apart by Origin and Referer, which a proxy's referrer policy could blank.
  const attempt = (): Promise<Response | undefined> =>
    fetch(path, {
      ...init,
      headers,
      referrerPolicy: 'same-origin',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined)
  const began = performance.now()
  let response = await attempt()
  wasRepeated = !response
  for (const delay of RETRY_DELAYS)
    if (performance.now() - began < PATIENCE_MS)
      response ??= await new Promise((resolve) => setTimeout(resolve, delay)).then(attempt)
  return response
}

/** Undefined if the service answers with the `expected` error. Any other is thrown as a Problem. */
async function call<Answer>(
  path: string,
  init: RequestInit = {},
  expected = 'invalid_token',
): Promise<Answer | undefined> {
  const response = await fetchPatiently(path, init)
  const answer = response?.status === 204 ? {} : await response?.json().catch(() => undefined)
  if (response?.ok && answer) return answer
  if (answer?.error === expected) return undefined
  throw refusal(answer ?? {}, response?.headers.get('retry-after'))
}

const post = (body: object): RequestInit => ({ method: 'POST', body: JSON.stringify(body) })

export async function fetchContext(): Promise<Context> {
  const redirect = (!settings.standsIn && new URLSearchParams(location.search).get('redirect')) || ''
  const context = await call<Context>(`context?${new URLSearchParams({ page: LOGIN_URL, redirect })}`)
  if (!context?.configured) throw wrongAddress()
  // The page that led here handed on the fragment, which no server sees.
  if (context.redirect && !context.redirect.includes('#')) context.redirect += location.hash
  return context
}

/**
 * Gives the access token, or undefined if an earlier try got through and its answer was lost. The page
 * keeps no token: its session is the cookie.
 */
export async function postLogin(event: object): Promise<string | undefined> {
  // keepalive, so that the cookie still arrives if the tab is reloaded.
  const request = { ...post({ event, ...link.fields }), keepalive: true, headers: { 'x-sign-in-page': '1' } }
  return (await call<{ access_token: string }>('login', request, 'event_replayed'))?.access_token
}

export function fetchProfile(token?: string): Promise<Profile | undefined> {
  return call('me', { headers: token ? { authorization: `Bearer ${token}` } : {} })
}

/** False if the session had already ended. */
export async function postLogout(shown_key: string, everywhere: boolean): Promise<boolean> {
  return Boolean(await call('logout', post({ everywhere, shown_key })))
}

export async function postPasskey(credential: object, name?: string): Promise<string | undefined> {
  return (
    await call<{ access_token?: string }>('passkey', post({ credential, name, ...link.fields }), 'nothing')
  )?.access_token
}

export async function fetchPasskeyOptions(fields: object): Promise<PasskeyStep> {
  return (await call<PasskeyStep>('passkey-options', post(fields), 'nothing')) ?? {}
}

export function fetchOffer(): Promise<LinkOffer | undefined> {
  return call('link', post({ ...link.fields }))
}

/** False if the session has ended. */
export async function postAcceptance(shown_key: string): Promise<boolean> {
  return Boolean(await call('invitation', post({ ...link.fields, shown_key })))
}

export async function postRequest(ticket: string, name: string): Promise<void> {
  await call('request', post({ ticket, name }), 'nothing')
}
