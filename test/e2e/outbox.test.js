import t from 'tap'
import { CLIENTS, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { startRedis } from '../helpers/redis.js'
import { replicasOf } from '../helpers/replicas.js'
import { needs, until } from '../helpers/system.js'

for (const signal of ['SIGTERM', 'SIGKILL'])
  t.test(
    `the app hears of 200 blocked keys, though both replicas end by ${signal}`,
    needs('redis-server'),
    async (t) => {
      let isSlow = true
      const heard = new Set()
      const receiver = await startReceiver(t, (response) => {
        const { sid } = receiver.got.at(-1)
        if (isSlow && heard.size >= 20) return
        heard.add(sid)
        response.end()
      })
      const replica = replicasOf(t, { default: 'allow' })
      const clients = { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } }
      const env = {
        REDIS_URL: (await startRedis(t)).url,
        CLIENTS_FILE: yamlFile(t, { clients }),
        VERIFIER: 'libsecp256k1',
      }
      const pair = await Promise.all([replica(t, env), replica(t, env)])
      const users = await Promise.all(
        Array.from({ length: 200 }, async (_, index) => {
          const browser = await pair[index % 2].signIn()
          return { ...browser.user, sid: (await browser.grant()).claims.sid }
        }),
      )
      await Promise.all(users.map(({ npub }, index) => pair[index % 2].operate('PUT', `users/${npub}/block`)))
      await Promise.all(pair.map((one) => one.stop(signal)))
      t.ok(heard.size <= 20, 'most are still waiting')
      isSlow = false
      await Promise.all([replica(t, env), replica(t, env)])
      t.ok(await until(() => users.every(({ sid }) => heard.has(sid)), 30_000))
    },
  )
