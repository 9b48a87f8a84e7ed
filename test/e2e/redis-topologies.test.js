import { join } from 'node:path'
import t from 'tap'
import { startRedis } from '../helpers/redis.js'
import { outcomes, startService } from '../helpers/service.js'
import { freePort, mustRun, needs, scratch, scratchFile, until } from '../helpers/system.js'
import { keepLoggingIn, NO_LIMITS } from '../helpers/traffic.js'
import { open, storeSuite } from '../store/suite.js'

const password = 'p@ss-word'
const REDIS_URL = `redis://:${encodeURIComponent(password)}@unused`
const QUICK_SYNC = ['--repl-diskless-sync-delay', 0]
const addresses = (servers) => servers.map(({ port }) => `127.0.0.1:${port}`).join()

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
  t.equal(await service.stop(), 0)
}

async function assertPasswordIsNamed(t, env) {
  const service = await startService(t, env)
  t.equal((await service.login()).outcome, 'unavailable')
  await until(() => service.stdout.includes('Redis refused the password'))
  t.notMatch(service.stdout + service.stderr, /hunter2/)
  await service.stop()
}

t.test('Sentinel', needs('redis-server'), async (t) => {
  const master = await startRedis(t, { password, args: QUICK_SYNC })
  const replica = await startRedis(t, { password, args: ['--replicaof', '127.0.0.1', master.port] })
  await until(async () => /master_link_status:up/.test(await replica.call('info', 'replication')))
  const watch = [
    `monitor main 127.0.0.1 ${master.port} 1`,
    `auth-pass main ${password}`,
    'down-after-milliseconds main 1500',
    'failover-timeout main 5000',
  ]
  const config = scratchFile(t, `requirepass its-own\n${watch.map((line) => `sentinel ${line}\n`).join('')}`)
  const sentinel = await startRedis(t, { config, args: ['--sentinel'] })
  await until(() => sentinel.process.stdout.includes('+slave'))

  const REDIS_SENTINELS = addresses([{ port: await freePort() }, sentinel])
  const env = { REDIS_URL, REDIS_SENTINELS, REDIS_MASTER: 'main', REDIS_SENTINEL_PASSWORD: 'its-own' }
  await storeSuite(t, (await open(t, env)).store)
  await assertPasswordIsNamed(t, { ...env, REDIS_SENTINEL_PASSWORD: 'hunter2' })
  await assertSurvivesLossOf(t, master, env)
})

t.test('Cluster', needs('redis-server', 'redis-cli'), async (t) => {
  const nodes = []
  while (nodes.length < 6) {
    const args = [
      '--cluster-enabled',
      'yes',
      '--cluster-node-timeout',
      1500,
      '--cluster-port',
      await freePort(),
      ...QUICK_SYNC,
    ]
    nodes.push(await startRedis(t, { password, args }))
  }
  const create = [
    '--cluster',
    'create',
    ...addresses(nodes).split(','),
    '--cluster-replicas',
    '1',
    '--cluster-yes',
  ]
  await mustRun(t, 'redis-cli', create, { env: { REDISCLI_AUTH: password } })
  for (const node of nodes) {
    await until(async () => /cluster_state:ok/.test(await node.call('cluster', 'info')))
    await until(async () =>
      /connected_slaves:1|master_link_status:up/.test(await node.call('info', 'replication')),
    )
  }

  const env = { REDIS_URL, REDIS_CLUSTER: addresses(nodes.slice(0, 3)) }
  await storeSuite(t, (await open(t, env)).store)
  await assertPasswordIsNamed(t, { ...env, REDIS_URL: 'redis://:hunter2@unused' })
  const slot = await nodes[0].call('cluster', 'keyslot', '{events}')
  const [, , [, port]] = (await nodes[0].call('cluster', 'slots')).find(
    ([from, to]) => from <= slot && slot <= to,
  )
  await assertSurvivesLossOf(
    t,
    nodes.find((node) => node.port === port),
    env,
  )
})

t.test(
  'rediss:// works, and only with a certificate that is trusted',
  needs('redis-server', 'openssl'),
  async (t) => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratch(t), name))
    const request =
      'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost'
    await mustRun(t, 'openssl', [...request.split(' '), '-keyout', key, '-out', cert])
    const port = await freePort()
    await startRedis(t, {
      password: 'secret',
      args: ['--tls-port', port, '--tls-cert-file', cert, '--tls-key-file', key, '--tls-auth-clients', 'no'],
    })
    const env = { REDIS_URL: `rediss://:secret@localhost:${port}` }
    t.equal((await (await startService(t, { ...env, NODE_EXTRA_CA_CERTS: cert })).login()).outcome, 'ok')
    const distrustful = await startService(t, env)
    t.equal((await distrustful.login()).outcome, 'unavailable')
    t.match(distrustful.stdout, /NODE_EXTRA_CA_CERTS/)
  },
)
