import { stringifySetCookie } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { sessionIdOfCookie } from '../auth/session-secrets.js'

/** The most cookies of one name that are tried. Each costs a read of the store. */
const MAX_TRIED = 8

const SESSION_COOKIE = 'nostr_auth'

/** Browsers share cookies between a host's ports, so two apps on one host need two names. */
function nameAt(origin: string, name: string): string {
  const port = /:(\d+)$/.exec(origin)?.[1]
  return `${origin.startsWith('https:') ? '__Host-' : ''}${name}${port ? `_${port}` : ''}`
}

/** Every value of the name: a stale one, set for a path or a parent domain, can come before the good one. */
function readCookies(request: FastifyRequest, origin: string, name: string): string[] {
  const start = `${nameAt(origin, name)}=`
  return (request.headers.cookie ?? '')
    .split(/[;,]\s*/)
    .filter((pair) => pair.startsWith(start))
    .map((pair) => pair.slice(start.length).replaceAll('"', '').trim())
}

function setCookie(reply: FastifyReply, origin: string, name: string, value: string, life: number): void {
  const secure = origin.startsWith('https:')
  const cookie = { name: nameAt(origin, name), value, maxAge: life, path: '/', httpOnly: true, secure }
  reply.header('set-cookie', stringifySetCookie({ ...cookie, sameSite: 'lax' }))
}

export function readSessionCookies(request: FastifyRequest, origin: string): string[] {
  const wellFormed = readCookies(request, origin, SESSION_COOKIE).filter(sessionIdOfCookie)
  // Browsers differ in their order, so ours is near one end or the other.
  wellFormed.splice(MAX_TRIED / 2, wellFormed.length - MAX_TRIED)
  return wellFormed
}

/** A life of 0 seconds removes it. */
export function setSessionCookie(reply: FastifyReply, origin: string, value: string, life: number): void {
  setCookie(reply, origin, SESSION_COOKIE, value, life)
}
