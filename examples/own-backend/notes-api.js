// A second API. It knows nothing of Nostr or of the users table: all that it needs is in the token.
import { createServer } from 'node:http'
import { createRemoteJWKSet, jwtVerify } from 'jose'

const issuer = 'http://localhost:8098'
const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`))
const expected = { issuer, audience: 'api://notes', requiredClaims: ['roles'], clockTolerance: 60 }
const cors = {
  'access-control-allow-origin': 'http://localhost:5050',
  'access-control-allow-headers': 'authorization',
}

createServer(async (request, response) => {
  if (request.method === 'OPTIONS') return response.writeHead(204, cors).end()
  try {
    const { payload } = await jwtVerify(
      request.headers.authorization?.replace(/^Bearer /, ''),
      keys,
      expected,
    )
    const limit = payload.roles.includes('paying') ? 1000 : 10
    response.writeHead(200, { ...cors, 'content-type': 'application/json' }).end(JSON.stringify({ limit }))
  } catch {
    response.writeHead(401, cors).end()
  }
}).listen(4000, 'localhost')
