import type { FastifyInstance, FastifyRequest } from 'fastify'

const NO_BODY = Buffer.alloc(0)

/** Every route gets its body as the bytes that were sent. */
export function keepRawBodies(app: FastifyInstance): void {
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body))
  app.addHook('onRequest', (request, _reply, done) => {
    // Clients label JSON as anything at all, and Fastify would answer an odd label with 415.
    request.contentType = request.raw.headers['content-type']
    request.raw.headers['content-type'] = undefined
    done()
  })
}

export function rawBody(request: FastifyRequest): Buffer {
  return (request.body as Buffer | undefined) ?? NO_BODY
}

/** With its "?", or empty. */
export function rawQuery({ url }: FastifyRequest): string {
  return url.includes('?') ? url.slice(url.indexOf('?')) : ''
}

export const HEADER_LIMIT = 16 * 1024

/** Leaves out the cookies, which belong to whatever else is on the host. */
export function ownHeaderBytes({ raw, headers }: FastifyRequest): number {
  const all = raw.rawHeaders.reduce((sum, text) => sum + text.length, raw.url?.length ?? 0)
  return all - (headers.cookie?.length ?? 0)
}

/** Enough of the User-Agent to name the browser and the system. */
export function agentOf({ headers }: FastifyRequest): string | undefined {
  return headers['user-agent']?.slice(0, 160).replace(/[^\w ().,/;:-]/g, '')
}
