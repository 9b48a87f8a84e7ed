import Fastify from 'fastify'
import { createRemoteJWKSet, jwtVerify } from 'jose'

const issuer = 'http://localhost:8098'
// For a login, the origin that the user signed. For an OpenID Connect client, its "audience".
const audience = 'http://localhost:8098'
const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`))

const requireRole = (role) => async (request, reply) => {
  try {
    const token = request.headers.authorization?.replace(/^Bearer /, '')
    // An id_token has no roles, so it cannot pass for an access token.
    request.user = (await jwtVerify(token, keys, { issuer, audience, requiredClaims: ['roles'] })).payload
  } catch {
    return reply.code(401).send({ error: 'Sign in first.' })
  }
  if (!request.user.roles.includes(role))
    return reply.code(403).send({ error: `This needs the role ${role}.` })
}

const app = Fastify().decorateRequest('user')
app.get('/hello', { onRequest: requireRole('user') }, ({ user }) => ({ hello: user.npub }))
app.get('/admin', { onRequest: requireRole('admin') }, ({ user }) => ({ hello: user.npub }))
console.log(`Listening at ${await app.listen({ port: 3000 })}`)
