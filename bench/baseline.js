// What one would write instead of this service: a handler for each route, with nostr-tools, jose and one call to Redis.
import { randomUUID } from 'node:crypto'
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { exportJWK, generateKeyPair, jwtVerify, SignJWT } from 'jose'
import { unpackEventFromToken, validateEvent } from 'nostr-tools/nip98'

const { PORT, REDIS_URL, TOKEN_ALG: alg } = process.env
const issuer = `http://localhost:${PORT}`
const redis = new Redis(REDIS_URL)
const { privateKey, publicKey } = await generateKeyPair(alg)
const keys = [await exportJWK(publicKey)]
const app = Fastify()

app.get('/.well-known/jwks.json', async () => ({ keys }))

const sign = (claims) =>
  new SignJWT({ iss: issuer, ...claims })
    .setProtectedHeader({ alg })
    .setIssuedAt()
    .setExpirationTime('15m')
    .sign(privateKey)
const refuse = (reason) => Object.assign(new Error(reason), { statusCode: 401 })

async function useEvent(authorization, url, method) {
  const event = await unpackEventFromToken(authorization)
  await validateEvent(event, url, method).catch(({ message }) => Promise.reject(refuse(message)))
  if (!(await redis.set(event.id, event.pubkey, 'EX', 600, 'NX'))) throw refuse('replayed')
  return event
}

async function claimsOf(token) {
  const { payload } = await jwtVerify(token, publicKey, { issuer })
  if (!(await redis.exists(payload.sid))) throw refuse('signed out')
  return payload
}

app.post('/auth/nostr/login', async ({ headers }) => {
  const { pubkey, id } = await useEvent(headers.authorization, `${issuer}/auth/nostr/login`, 'POST')
  return { access_token: await sign({ sub: pubkey, sid: id }), refresh_token: id }
})

app.post('/auth/nostr/verify', async ({ body }) => ({
  pubkey: (await useEvent(body.authorization, body.url, body.method)).pubkey,
}))

app.post('/auth/nostr/introspect', async ({ body }) => ({ active: true, ...(await claimsOf(body.token)) }))

const ROTATE =
  "local user = redis.call('GETDEL', KEYS[1]) if user then redis.call('SET', KEYS[2], user, 'EX', 600) end return user"

app.post('/auth/nostr/token', async ({ body }) => {
  if (body.subject_token)
    return { access_token: await sign({ ...(await claimsOf(body.subject_token)), aud: body.resource }) }
  const sid = randomUUID()
  const sub = await redis.eval(ROTATE, 2, body.refresh_token, sid)
  if (!sub) throw refuse('unknown')
  return { access_token: await sign({ sub, sid }), refresh_token: sid }
})

await app.listen({ host: '127.0.0.1', port: Number(PORT) })
