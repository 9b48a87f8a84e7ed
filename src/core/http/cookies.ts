import { stringifySetCookie } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { sessionIdOfCookie } from '../sessions/secrets.js'

/** The most cookies of one name that are tried. Each costs a read of the store. */
const MAX_TRIED = 8

const SESSION_COOKIE = 'nostr_auth'
/** Browsers share cookies between a host's ports, so two apps on one host need two names. */
export function nameAt(origin: string, name: string): string {
  const port = /:(\d+)$/.exec(origin)?.[1]
  return `${origin.startsWith('https:') ? '__Host-' : ''}${name}${port ? `_${port}` : ''}`
}

/** Every value of the name: a stale one, set for a path or a parent domain, can come before the good one. */
export function readCookies(request: FastifyRequest, isWanted: (pair: string) => boolean): string[] {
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

export function setCookie(
  reply: FastifyReply,
  origin: string,
  name: string,
  value: string,
  life: number,
): void {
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
