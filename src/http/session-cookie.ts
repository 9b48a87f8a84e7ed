import { parseCookie, stringifySetCookie } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'

/** Browsers share cookies between a host's ports, so two apps on one host need two names. */
function nameFor(origin: string): string {
  const { protocol, port } = new URL(origin)
  return `${protocol === 'https:' ? '__Host-' : ''}nostr_auth${port && `_${port}`}`
}

export function readSessionCookie(request: FastifyRequest, origin: string): string | undefined {
  return parseCookie(request.headers.cookie ?? '')[nameFor(origin)]
}

/** A life of 0 seconds removes it. */
export function setSessionCookie(reply: FastifyReply, origin: string, value: string, life: number): void {
  const secure = origin.startsWith('https:')
  const cookie = { name: nameFor(origin), value, maxAge: life, path: '/', httpOnly: true, secure }
  reply.header('set-cookie', stringifySetCookie({ ...cookie, sameSite: 'lax' }))
}
