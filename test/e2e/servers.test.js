// Each server is reached as the user that docs/operating/redis.md describes.
import { createRemoteJWKSet, jwtVerify } from 'jose'
import t from 'tap'
import { open, storeSuite } from '../core/store/suite.js'
import { startSingle } from '../helpers/redis-topologies.js'
import { CLI, cli, outcomes, startService } from '../helpers/service.js'
import { freePort, needs, until, which } from '../helpers/system.js'

async function assertMainJob(t, service) {
  t.equal((await service.send('/readyz')).status, 200)
  const { access_token, refresh_token, pubkey } = (await service.login()).body
  const keys = createRemoteJWKSet(new URL(`${service.url}/.well-known/jwks.json`))
  const { payload } = await jwtVerify(access_token, keys, { issuer: service.url, audience: service.url })
  t.equal(payload.sub, pubkey)
  const refreshed = (await service.refresh(refresh_token)).body
  t.equal((await service.logout(refreshed.access_token)).status, 204)
  t.equal((await service.refresh(refreshed.refresh_token)).outcome, 'invalid_grant')
  t.notMatch(service.stdout, /"level":50/)
}

for (const server of ['redis-server', 'redis8-server', 'valkey-server']) {
  t.test(`${server} passes the suite and doctor, and does the main job`, needs(server), async (t) => {
    const { env } = await startSingle(t, undefined, server)
    await storeSuite(t, (await open(t, env)).store)
    t.match(await cli(t, ['doctor'], { ...env, PORT: await freePort() }), {
      code: 0,
      stdout: /Redis answers/,
    })
    await assertMainJob(t, await startService(t, env))
  })

  t.test(`a refusal by ${server} is named for what it is`, needs(server), async (t) => {
    const { master, env } = await startSingle(t, undefined, server)
    await master.call('acl', 'setuser', 'nostr-auth', '-info')
    const service = await startService(t, env)
    t.equal((await service.login()).outcome, 'ok')
    for (const command of ['zadd', 'lrem', 'del']) {
      await master.call('acl', 'setuser', 'nostr-auth', `-${command}`)
      t.strictSame(await outcomes([service.send('/readyz')]), { unavailable: 1 }, command)
      await master.call('acl', 'setuser', 'nostr-auth', `+${command}`)
    }
    await until(() => service.stdout.includes('ACL line'))

    const plant = `redis.call('SELECT', 2) redis.call('DEL', ARGV[1]) redis.call('RPUSH', ARGV[1], 1)`
    await master.call('eval', plant, 0, 'nostr-auth:v1:{events}:since')
    t.equal((await service.login()).outcome, 'unavailable')
    await until(() => /WRONGTYPE.*Redis answered with an error/.test(service.stdout))
    t.notMatch(service.stdout, /does not answer/)
    t.equal(service.stderr, '')
  })
}

t.test('Node 24 does the main job', needs('node24', 'redis8-server'), async (t) => {
  const { env } = await startSingle(t, undefined, 'redis8-server')
  const service = await startService(t, env, { command: [which('node24'), CLI, 'serve'] })
  await assertMainJob(t, service)
  t.equal(service.stderr, '')
})
