import express from 'express'
import { createRemoteJWKSet, jwtVerify } from 'jose'

const issuer = 'http://localhost:8098'
const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`))

async function signedIn(request, response, next) {
  try {
    const token = request.headers.authorization?.replace(/^Bearer /, '')
    const { payload } = await jwtVerify(token, keys, {
      issuer,
      audience: 'api://notes',
      requiredClaims: ['roles'],
    })
    request.user = payload
  } catch {
    return response.status(401).json({ error: 'Sign in first.' })
  }
  next()
}

express()
  .get('/api/hello', signedIn, ({ user }, response) => response.json({ hello: user.npub, roles: user.roles }))
  .use(express.static('public'))
  .use(express.static('node_modules/oidc-client-ts/dist/browser'))
  .listen(3000, 'localhost', () => console.log('Open http://localhost:3000'))
