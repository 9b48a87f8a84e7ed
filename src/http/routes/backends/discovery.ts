import { readFileSync } from 'node:fs'
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'

const JWKS_PATH = '/.well-known/jwks.json'
const CACHEABLE = 'public, max-age=300'
const ANY_ORIGIN = { config: { cors: { origin: '*' } } }

/** What backends read. None of it needs the store. */
export function discoveryRoutes(
  app: FastifyInstance,
  { config, keys }: Pick<Parts, 'config' | 'keys'>,
): void {
  const openapi = readFileSync(new URL('../../../../openapi.yaml', import.meta.url))

  app.get(JWKS_PATH, ANY_ORIGIN, (_request, reply) => {
    reply.header('cache-control', CACHEABLE).send({ keys: keys.published().map((key) => key.publicJwk) })
  })

  app.get('/.well-known/openid-configuration', ANY_ORIGIN, (_request, reply) => {
    reply.header('cache-control', CACHEABLE).send({
      issuer: config.publicUrl,
      jwks_uri: config.publicUrl + JWKS_PATH,
      id_token_signing_alg_values_supported: [...new Set(keys.published().map((key) => key.alg))],
      subject_types_supported: ['public'],
      grant_types_supported: ['refresh_token'],
      token_endpoint: `${config.publicUrl}/auth/nostr/token`,
      token_endpoint_auth_methods_supported: ['none'],
      revocation_endpoint: `${config.publicUrl}/auth/nostr/revoke`,
      revocation_endpoint_auth_methods_supported: ['none'],
      introspection_endpoint: `${config.publicUrl}/auth/nostr/introspect`,
      introspection_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
    })
  })

  app.get('/openapi.yaml', ANY_ORIGIN, (_request, reply) => {
    reply.type('application/yaml').send(openapi)
  })

  // Some libraries add headers to their fetch of these, which makes a browser ask first.
  app.options('/.well-known/*', ANY_ORIGIN, (_request, reply) => reply.code(204).send())
}
