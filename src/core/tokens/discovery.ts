import { readFileSync } from 'node:fs'
import type { FastifyReply } from 'fastify'
import { CLAIMS, SCOPES } from '../../features/oidc/claims.js'
import type { Parts } from '../../parts.js'
import type { Config } from '../config/config.js'
import type { Call, Route } from '../http/route.js'

const JWKS_PATH = '/.well-known/jwks.json'
const OPENAPI = readFileSync(new URL('../../../openapi.yaml', import.meta.url))

const anyone = { who: 'anyone', isPublic: true } as const

/** A cache that obeys it has a new key before that key signs, even behind a second cache. */
const maxAgeOf = ({ keyLead }: Config): number => Math.min(300, Math.floor(keyLead / 2))

function published(path: string, read: (parts: Parts) => object): Route {
  const handle = ({ parts, reply }: Call): FastifyReply =>
    reply.header('cache-control', `public, max-age=${maxAgeOf(parts.config)}`).send(read(parts))
  return { method: 'GET', path, ...anyone, handle }
}

const sendOpenApi = ({ reply }: Call): FastifyReply => reply.type('application/yaml').send(OPENAPI)

/** What backends read. None of it needs the store. */
export const DISCOVERY_ROUTES: Route[] = [
  published(JWKS_PATH, ({ keys }) => ({ keys: keys.published().map((key) => key.publicJwk) })),
  published('/.well-known/openid-configuration', metadata),
  published('/.well-known/oauth-authorization-server', metadata),
  { method: 'GET', path: '/openapi.yaml', ...anyone, handle: sendOpenApi },
  // Some libraries add headers to their fetch of these, which makes a browser ask first.
  {
    method: 'OPTIONS',
    path: '/.well-known/*',
    ...anyone,
    handle: ({ reply }: Call) => reply.code(204).send(),
  },
]

const WITH_SECRET = ['client_secret_basic', 'client_secret_post']

/** OpenID Connect Discovery and RFC 8414. Without CLIENTS_FILE, only what works without it. */
function metadata({ config, keys }: Pick<Parts, 'config' | 'keys'>): object {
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
      backchannel_logout_supported: true,
      backchannel_logout_session_supported: true,
      response_types_supported: ['code'],
      response_modes_supported: ['query', 'form_post'],
      scopes_supported: SCOPES,
      claims_supported: ['iss', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'amr', 'sid', ...CLAIMS],
      code_challenge_methods_supported: ['S256'],
      prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
      authorization_response_iss_parameter_supported: true,
      claims_parameter_supported: false,
      request_parameter_supported: false,
      request_uri_parameter_supported: false,
    }),
  }
}
