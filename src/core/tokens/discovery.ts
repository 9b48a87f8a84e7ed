import { readFileSync } from 'node:fs'
import type { FastifyReply } from 'fastify'
import type { CoreConfig } from '../config/config.js'
import type { Core } from '../core.js'
import type { Extensions } from '../extensions.js'
import type { Call, Route } from '../http/route.js'

const JWKS_PATH = '/.well-known/jwks.json'
const OPENAPI = readFileSync(new URL('../../../openapi.yaml', import.meta.url))

const anyone = { who: 'anyone', isPublic: true } as const

/** A cache that obeys it has a new key before that key signs, even behind a second cache. */
const maxAgeOf = ({ keyLead }: CoreConfig): number => Math.min(300, Math.floor(keyLead / 2))

function published(path: string, read: (parts: Core) => object): Route {
  const handle = ({ parts, reply }: Call): FastifyReply =>
    reply.header('cache-control', `public, max-age=${maxAgeOf(parts.config)}`).send(read(parts))
  return { method: 'GET', path, ...anyone, handle }
}

const sendOpenApi = ({ reply }: Call): FastifyReply => reply.type('application/yaml').send(OPENAPI)

/** What backends read. None of it needs the store. */
export function discoveryRoutes(extensions: Extensions): Route[] {
  const metadata = (core: Core): object => ({ ...metadataOf(core), ...extensions.metadata })
  return [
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
}

export const WITH_SECRET = ['client_secret_basic', 'client_secret_post']

/** OpenID Connect Discovery and RFC 8414, as far as they work with no client. */
function metadataOf({ config, keys }: Core): object {
  const routes = `${config.publicUrl}/auth/nostr`
  const authMethods = ['none']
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
  }
}
