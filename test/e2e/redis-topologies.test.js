import t from 'tap'
import { open, storeSuite } from '../core/store/suite.js'
import { newAuthority, startCluster, startSentinel, startSingle } from '../helpers/redis-topologies.js'
import { outcomes, startService } from '../helpers/service.js'
import { needs, until } from '../helpers/system.js'
import { keepLoggingIn, NO_LIMITS } from '../helpers/traffic.js'

const options = needs('redis-server', 'redis-cli', 'openssl')

async function assertSurvivesLossOf(t, master, env) {
  const service = await startService(t, { ...env, ...NO_LIMITS })
  await until(async () => (await service.send('/readyz')).status === 200)
  const used = service.sign()
  const { refresh_token } = (await service.post(used)).body
  const traffic = keepLoggingIn(service)
  await until(() => traffic.results.length > 200)
  await master.process.stop('SIGKILL')
  await until(() => traffic.results.includes(503))
  await until(() => traffic.results.slice(-100).every((status) => status === 200), 50_000)
  t.strictSame(await traffic.stop(), [200, 503])
  t.strictSame(await outcomes([service.refresh(refresh_token), service.post(used)]), {
    ok: 1,
    event_replayed: 1,
  })
  await until(() => /Redis works again/.test(service.stdout.match(/.*Redis.*/g).at(-1)))
  t.equal(await service.stop(), 0)
  t.equal(service.stderr, '')
}

async function assertPasswordIsNamed(t, env) {
  const service = await startService(t, env)
  t.equal((await service.login()).outcome, 'unavailable')
  await until(() => service.stdout.includes('Redis refused the password'))
  t.notMatch(service.stdout + service.stderr, /hunter2/)
  await service.stop()
}

const wrongPassword = (env) => ({ ...env, REDIS_URL: env.REDIS_URL.replace(/:[^:]+@/, ':hunter2@') })

for (const [name, startTopology] of Object.entries({ Sentinel: startSentinel, Cluster: startCluster })) {
  t.test(`${name} passes the suite, and fails over`, options, async (t) => {
    const { master, env, sentinelPassword } = await startTopology(t)
    await storeSuite(t, (await open(t, env)).store)
    await assertPasswordIsNamed(t, wrongPassword(env))
    await assertSurvivesLossOf(t, master, { ...env, REDIS_SENTINEL_PASSWORD: sentinelPassword ?? '' })
  })

  t.test(
    `${name} fails over with TLS, on a certificate that has only the seeds' name`,
    options,
    async (t) => {
      const authority = await newAuthority(t)
      const { master, env } = await startTopology(t, await authority.optionsFor('DNS:localhost'))
      await assertSurvivesLossOf(t, master, { ...env, NODE_EXTRA_CA_CERTS: authority.file })
    },
  )
}

t.test(
  'a Cluster works with a certificate for each node, and not with those of others',
  options,
  async (t) => {
    const authority = await newAuthority(t)
    const [seed, other] = await Promise.all(['DNS:localhost', 'IP:127.0.0.1'].map(authority.optionsFor))
    const { env } = await startCluster(t, seed, (index) => (index < 2 ? seed : other))
    const trusting = { ...env, NODE_EXTRA_CA_CERTS: authority.file }
    const { login } = await startService(t, trusting)
    t.strictSame(await outcomes(Array.from({ length: 20 }, () => login())), { ok: 20 })
    const misnamed = await startService(t, {
      ...trusting,
      REDIS_CLUSTER: env.REDIS_CLUSTER.replaceAll('localhost', '127.0.0.1'),
    })
    t.equal((await misnamed.login()).outcome, 'unavailable')
    t.match(misnamed.stdout, /certificate has neither/)
  },
)

t.test('rediss:// works, and only with a certificate that is trusted', options, async (t) => {
  const authority = await newAuthority(t)
  const { env } = await startSingle(t, await authority.optionsFor('DNS:localhost'))
  const trusting = await startService(t, { ...env, NODE_EXTRA_CA_CERTS: authority.file })
  t.equal((await trusting.login()).outcome, 'ok')
  const distrustful = await startService(t, env)
  t.equal((await distrustful.login()).outcome, 'unavailable')
  t.match(distrustful.stdout, /NODE_EXTRA_CA_CERTS/)
})
