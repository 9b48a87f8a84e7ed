// The cookies of the pages, besides the session's.

import type { FastifyReply, FastifyRequest } from 'fastify'
import { nameAt, readCookies, setCookie } from '../core/http/cookies.js'
import { fingerprint } from '../core/sessions/secrets.js'

/** Seconds for a visitor to sign in, which may include setting up a signer. */
const NONCE_TTL_SECONDS = 3600
const NONCE_LENGTH = 22
const NONCE = /^[\w-]{22}$/

// Each nonce has a name of its own, or tabs that open together would overwrite each other's.
const nonceName = (nonce: string): string => `nostr_nonce_${fingerprint(nonce).slice(0, 6)}`

/** The nonces of the single sign-ons that this browser has begun at that origin. */
export function readNonceCookies(request: FastifyRequest, origin: string): string[] {
  const start = `${origin.startsWith('https:') ? '__Host-' : ''}nostr_nonce_`
  return readCookies(request, (pair) => {
    const nonce = pair.slice(-NONCE_LENGTH)
    return (
      pair.startsWith(start) && NONCE.test(nonce) && pair === `${nameAt(origin, nonceName(nonce))}=${nonce}`
    )
  })
}

export function setNonceCookie(reply: FastifyReply, origin: string, nonce: string): void {
  setCookie(reply, origin, nonceName(nonce), nonce, NONCE_TTL_SECONDS)
}

const CHALLENGE_COOKIE = 'nostr_challenge'

function readLast(request: FastifyRequest, origin: string, name: string): string | undefined {
  const start = `${nameAt(origin, name)}=`
  return readCookies(request, (pair) => pair.startsWith(start)).at(-1)
}

export function readChallengeCookie(request: FastifyRequest, origin: string): string | undefined {
  return readLast(request, origin, CHALLENGE_COOKIE)
}

/** It opens nothing, and says by itself when it has expired. */
export function setChallengeCookie(reply: FastifyReply, origin: string, value: string): void {
  setCookie(reply, origin, CHALLENGE_COOKIE, value, NONCE_TTL_SECONDS)
}

const NOTICE_COOKIE = 'nostr_notice'
/** Seconds for the browser to follow a redirect. */
const NOTICE_TTL_SECONDS = 30

export function readNoticeCookie(request: FastifyRequest, origin: string): string | undefined {
  return readLast(request, origin, NOTICE_COOKIE)
}

/** An empty value removes it. */
export function setNoticeCookie(reply: FastifyReply, origin: string, value: string): void {
  setCookie(reply, origin, NOTICE_COOKIE, value, value ? NOTICE_TTL_SECONDS : 0)
}

/** The page's script sets it. */
export function readLanguageCookie(request: FastifyRequest): string | undefined {
  return readCookies(request, (pair) => pair.startsWith('nostr_language='))[0]
}
