import { stringifySetCookie } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { fingerprint, sessionIdOfCookie } from '../sessions/secrets.js'

/** The most cookies of one name that are tried. Each costs a read of the store. */
const MAX_TRIED = 8

const SESSION_COOKIE = 'nostr_auth'
/** Seconds for a visitor to sign in, which may include setting up a signer. */
const NONCE_LIFE = 3600
const NONCE_LENGTH = 22
const NONCE = /^[\w-]{22}$/

/** Browsers share cookies between a host's ports, so two apps on one host need two names. */
function nameAt(origin: string, name: string): string {
  const port = /:(\d+)$/.exec(origin)?.[1]
  return `${origin.startsWith('https:') ? '__Host-' : ''}${name}${port ? `_${port}` : ''}`
}

/** Every value of the name: a stale one, set for a path or a parent domain, can come before the good one. */
function readCookies(request: FastifyRequest, isWanted: (pair: string) => boolean): string[] {
  // A sibling host can set a cookie whose value holds a comma, or whose name starts with a no-break space.
  // Taking either for a separator would let that cookie pass for one of ours.
  return (request.headers.cookie ?? '')
    .split(/;[ \t]*/)
    .filter(isWanted)
    .map((pair) =>
      pair
        .slice(pair.indexOf('=') + 1)
        .replaceAll('"', '')
        .trim(),
    )
}

function setCookie(reply: FastifyReply, origin: string, name: string, value: string, life: number): void {
  const secure = origin.startsWith('https:')
  const cookie = { name: nameAt(origin, name), value, maxAge: life, path: '/', httpOnly: true, secure }
  reply.header('set-cookie', stringifySetCookie({ ...cookie, sameSite: 'lax' }))
}

export function readSessionCookies(request: FastifyRequest, origin: string): string[] {
  if (!request.headers.cookie) return []
  const start = `${nameAt(origin, SESSION_COOKIE)}=`
  const values = readCookies(request, (pair) => pair.startsWith(start))
  if (values.length <= MAX_TRIED) return values
  const wellFormed = values.filter(sessionIdOfCookie)
  // Browsers differ in their order, so ours is near one end or the other.
  return wellFormed.toSpliced(MAX_TRIED / 2, wellFormed.length - MAX_TRIED)
}

/** A life of 0 seconds removes it. */
export function setSessionCookie(reply: FastifyReply, origin: string, value: string, life: number): void {
  setCookie(reply, origin, SESSION_COOKIE, value, life)
}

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
  setCookie(reply, origin, nonceName(nonce), nonce, NONCE_LIFE)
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
  setCookie(reply, origin, CHALLENGE_COOKIE, value, NONCE_LIFE)
}

const NOTICE_COOKIE = 'nostr_notice'
/** Seconds for the browser to follow a redirect. */
const NOTICE_LIFE = 30

export function readNoticeCookie(request: FastifyRequest, origin: string): string | undefined {
  return readLast(request, origin, NOTICE_COOKIE)
}

/** An empty value removes it. */
export function setNoticeCookie(reply: FastifyReply, origin: string, value: string): void {
  setCookie(reply, origin, NOTICE_COOKIE, value, value ? NOTICE_LIFE : 0)
}

/** The page's script sets it. */
export function readLanguageCookie(request: FastifyRequest): string | undefined {
  return readCookies(request, (pair) => pair.startsWith('nostr_language='))[0]
}
