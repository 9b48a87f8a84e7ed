import { readFileSync } from 'node:fs'
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { JWKS_PATH, metadata } from './metadata.js'

const CACHEABLE = 'public, max-age=300'
const ANY_ORIGIN = { config: { cors: { origin: '*' } } }

/** What backends read. None of it needs the store. */
export function discoveryRoutes(app: FastifyInstance, { config, keys }: Parts): void {
  const openapi = readFileSync(new URL('../../../openapi.yaml', import.meta.url))

  app.get(JWKS_PATH, ANY_ORIGIN, (_request, reply) => {
    reply.header('cache-control', CACHEABLE).send({ keys: keys.published().map((key) => key.publicJwk) })
  })

  for (const name of ['openid-configuration', 'oauth-authorization-server']) {
    app.get(`/.well-known/${name}`, ANY_ORIGIN, (_request, reply) => {
      reply.header('cache-control', CACHEABLE).send(metadata({ config, keys }))
    })
  }

  app.get('/openapi.yaml', ANY_ORIGIN, (_request, reply) => {
    reply.type('application/yaml').send(openapi)
  })

  // Some libraries add headers to their fetch of these, which makes a browser ask first.
  app.options('/.well-known/*', ANY_ORIGIN, (_request, reply) => reply.code(204).send())
}
