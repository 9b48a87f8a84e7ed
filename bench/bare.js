// The least that a check could do: a Fastify route that reads Redis once, and judges nothing.
import Fastify from 'fastify'
import { Redis } from 'ioredis'

const redis = new Redis(process.env.REDIS_URL)
await redis.set('session', 'x'.repeat(200))
const app = Fastify()

app.get('/.well-known/jwks.json', async () => ({ keys: [] }))
app.get('/auth/nostr/check', async (_request, reply) =>
  reply.code((await redis.get('session')) ? 200 : 401).send(),
)

await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT) })
