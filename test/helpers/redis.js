import { Redis } from 'ioredis'
import { freePort, scratch, start, until, which } from './system.js'

/** A real redis-server on loopback. `config` is the path of a file; `args` override it. */
export async function startRedis(t, { port, password, config, args = [], server = 'redis-server' } = {}) {
  port ??= await freePort()
  const options = ['--port', port, '--bind', '127.0.0.1', '--dir', scratch(t)]
  const argv = [...(config ? [config] : ['--save', '']), ...options, ...args].map(String)
  if (password) argv.push('--requirepass', password, '--masterauth', password)
  const redis = {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    /** Also starts it again, on the same port and folder. */
    async start() {
      redis.process = start(t, which(server), argv)
      await until(() => /ready to accept connections|Sentinel ID/i.test(redis.process.stdout))
    },
    async call(...command) {
      const client = new Redis({ host: '127.0.0.1', port, password, protocol: 2, retryStrategy: null })
      client.on('error', () => {})
      try {
        return await client.call(...command)
      } finally {
        client.disconnect()
      }
    },
  }
  await redis.start()
  return redis
}
