// Redis as it is deployed: reached by host name, as the user that the docs describe, with or without TLS.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { startRedis } from './redis.js'
import { freePort, mustRun, ROOT, scratch, scratchFile, until } from './system.js'

const ADMIN = 'admin-password'
const PASSWORD = 'p@ss-word'
const QUICK_SYNC = ['--repl-diskless-sync-delay', 0]

const [USER, SENTINEL_USER] = readFileSync(join(ROOT, 'docs/operating/redis.md'), 'utf8')
  .match(/(?<=^ACL SETUSER ).*/gm)
  .map((line) => `user ${line.replace('PASSWORD', PASSWORD)}\n`)

/** Gives the CA's file, and a function that issues a certificate and gives Redis's options for it. */
export async function newAuthority(t) {
  async function issue(...args) {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratch(t), name))
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1'.split(' ')
    await mustRun(t, 'openssl', [...request, '-keyout', key, '-out', cert, ...args])
    return { key, cert }
  }
  const ca = await issue('-subj', '/CN=authority')
  async function optionsFor(names) {
    const signed = ['-CA', ca.cert, '-CAkey', ca.key]
    const { key, cert } = await issue('-subj', '/CN=node', '-addext', `subjectAltName=${names}`, ...signed)
    return ['--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', ca.cert]
  }
  return { file: ca.cert, optionsFor }
}

/** `port` is plain and for the test's own commands. `served` is the one that the service uses. */
async function startNode(t, tls, args, config = USER, server = undefined) {
  const [port, tlsPort] = [await freePort(), await freePort()]
  const secure = tls
    ? ['--tls-port', tlsPort, ...tls, '--tls-auth-clients', 'no', '--tls-replication', 'yes']
    : []
  const node = await startRedis(t, {
    port,
    server,
    password: ADMIN,
    config: scratchFile(t, config),
    args: [...args, ...secure],
  })
  return Object.assign(node, { served: tls ? tlsPort : port })
}

const urlOf = (tls, host = 'unused') =>
  `redis${tls ? 's' : ''}://nostr-auth:${encodeURIComponent(PASSWORD)}@${host}`
const byName = (nodes) => nodes.map(({ served }) => `localhost:${served}`).join()
const isInSync = async (node) =>
  /state=online|master_link_status:up/.test(await node.call('info', 'replication'))

export async function startSingle(t, tls, server) {
  const master = await startNode(t, tls, [], USER, server)
  return { master, env: { REDIS_URL: `${urlOf(tls, byName([master]))}/2?family=0` } }
}

export async function startSentinel(t, tls) {
  const master = await startNode(t, tls, QUICK_SYNC)
  const replica = await startNode(t, tls, ['--replicaof', '127.0.0.1', master.served])
  await until(() => isInSync(replica))
  const watch = [
    `monitor main 127.0.0.1 ${master.served} 1`,
    `auth-pass main ${ADMIN}`,
    'down-after-milliseconds main 1500',
    'failover-timeout main 5000',
  ].map((line) => `sentinel ${line}\n`)
  const sentinel = await startNode(t, tls, ['--sentinel'], SENTINEL_USER + watch.join(''))
  await until(() => sentinel.process.stdout.includes('+slave'))
  const REDIS_SENTINELS = byName([{ served: await freePort() }, sentinel])
  return {
    master,
    sentinelPassword: ADMIN,
    env: { REDIS_URL: urlOf(tls), REDIS_SENTINELS, REDIS_MASTER: 'main' },
  }
}

/** Its `master` holds the used events. `tlsOf` gives each node's TLS options, and the first two are seeds. */
export async function startCluster(t, tls, tlsOf = () => tls) {
  const nodes = []
  while (nodes.length < 6) {
    const args = [
      '--cluster-enabled',
      'yes',
      '--cluster-node-timeout',
      1500,
      '--cluster-port',
      await freePort(),
    ]
    nodes.push(
      await startNode(t, tlsOf(nodes.length), [...args, ...QUICK_SYNC, '--tls-cluster', tls ? 'yes' : 'no']),
    )
  }
  const create = `--cluster create ${nodes.map(({ served }) => `127.0.0.1:${served}`).join(' ')} --cluster-replicas 1 --cluster-yes`
  const secure = tls ? ['--tls', '--cacert', tls.at(-1)] : []
  await mustRun(t, 'redis-cli', [...secure, ...create.split(' ')], { env: { REDISCLI_AUTH: ADMIN } })
  for (const node of nodes) {
    await until(async () => /cluster_state:ok/.test(await node.call('cluster', 'info')) && isInSync(node))
  }
  const masterOf = (key) => Promise.any(nodes.map((node) => node.call('get', key).then(() => node)))
  const env = { REDIS_URL: urlOf(tls), REDIS_CLUSTER: byName(nodes.slice(0, 2)) }
  return { master: await masterOf('{events}'), masterOf, env }
}
