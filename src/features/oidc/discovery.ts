import { readFileSync } from 'node:fs'
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { CLAIMS, SCOPES } from './claims.js'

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

export const JWKS_PATH = '/.well-known/jwks.json'

const WITH_SECRET = ['client_secret_basic', 'client_secret_post']

/** OpenID Connect Discovery and RFC 8414. Without CLIENTS_FILE, only what works without it. */
export function metadata({ config, keys }: Pick<Parts, 'config' | 'keys'>): object {
  const routes = `${config.publicUrl}/auth/nostr`
  const authMethods = config.clientsFile ? [...WITH_SECRET, 'none'] : ['none']
  return {
    issuer: config.publicUrl,
    jwks_uri: config.publicUrl + JWKS_PATH,
    id_token_signing_alg_values_supported: [...new Set(keys.published().map((key) => key.alg))],
    subject_types_supported: ['public'],
    grant_types_supported: ['refresh_token'],
    token_endpoint: `${routes}/token`,
    token_endpoint_auth_methods_supported: authMethods,
    revocation_endpoint: `${routes}/revoke`,
    revocation_endpoint_auth_methods_supported: authMethods,
    introspection_endpoint: `${routes}/introspect`,
    introspection_endpoint_auth_methods_supported: WITH_SECRET,
    ...(config.clientsFile && {
      grant_types_supported: ['authorization_code', 'refresh_token'],
      authorization_endpoint: `${routes}/authorize`,
      userinfo_endpoint: `${routes}/userinfo`,
      end_session_endpoint: `${routes}/end-session`,
      response_types_supported: ['code'],
      response_modes_supported: ['query', 'form_post'],
      scopes_supported: SCOPES,
      claims_supported: ['iss', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'amr', ...CLAIMS],
      code_challenge_methods_supported: ['S256'],
      prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
      authorization_response_iss_parameter_supported: true,
      claims_parameter_supported: false,
      request_parameter_supported: false,
      request_uri_parameter_supported: false,
    }),
  }
}
