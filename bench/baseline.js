// What one would write instead of this service: one handler with nostr-tools, ioredis and jose.
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { unpackEventFromToken, validateEvent } from 'nostr-tools/nip98'

const { PORT, REDIS_URL, TOKEN_ALG: alg } = process.env
const issuer = `http://localhost:${PORT}`
const redis = new Redis(REDIS_URL)
const { privateKey, publicKey } = await generateKeyPair(alg)
const keys = [await exportJWK(publicKey)]
const app = Fastify()

app.get('/.well-known/jwks.json', async () => ({ keys }))

app.post('/auth/nostr/login', async (request, reply) => {
  let event
  try {
    event = await unpackEventFromToken(request.headers.authorization)
    await validateEvent(event, `${issuer}/auth/nostr/login`, 'POST')
  } catch (error) {
    return reply.code(401).send({ error: error.message })
  }
  if (!(await redis.set(event.id, 1, 'EX', 120, 'NX'))) return reply.code(401).send({ error: 'replayed' })
  const token = new SignJWT({ sub: event.pubkey, iss: issuer }).setProtectedHeader({ alg })
  return { access_token: await token.setIssuedAt().setExpirationTime('15m').sign(privateKey) }
})

await app.listen({ host: '127.0.0.1', port: Number(PORT) })
