// The roster on real processes and a real Redis. Nothing acknowledged is lost, and nothing removed comes back.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { newUser } from '../helpers/events.js'
import { managedSettings } from '../helpers/managed.js'
import { startRedis } from '../helpers/redis.js'
import { startCluster, startSentinel } from '../helpers/redis-topologies.js'
import { agrees, copyIn, keysOf, ROSTER_KEY, replicasOf } from '../helpers/replicas.js'
import { CLI, cli, outcomes, startService } from '../helpers/service.js'
import { needs, ROOT, scratch, scratchFile, until } from '../helpers/system.js'

const options = needs('redis-server', 'redis-cli')
const replica = replicasOf(t)

t.test('a change survives kill -9 of the service and of Redis, and a move to Redis', options, async (t) => {
  const alone = await replica(t)
  const first = await alone.add()
  await alone.stop('SIGKILL')
  const redis = await startRedis(t)
  const moved = await replica(t, { ...alone.env, REDIS_URL: redis.url })
  t.match(moved.log(), /Redis had no roster, so revision 1 was put back/)
  const second = await moved.add()
  await Promise.all([moved.stop('SIGKILL'), redis.process.stop('SIGKILL')])

  const waiting = await replica(t, moved.env)
  t.equal((await waiting.send('/readyz')).status, 503)
  await redis.start()
  await agrees(waiting, first, second)
  t.strictSame(await (await replica(t, { REDIS_URL: redis.url })).members(), keysOf(first, second))
  t.equal(await redis.call('PTTL', ROSTER_KEY), -1)
})

t.test('two replicas lose nothing to races, a flush or an older dump', options, async (t) => {
  const redis = await startRedis(t)
  const pair = [await replica(t, { REDIS_URL: redis.url }), await replica(t, { REDIS_URL: redis.url })]
  const users = await Promise.all(Array.from({ length: 30 }, (_, index) => pair[index % 2].add()))
  for (const one of pair) t.strictSame(await one.members(), keysOf(...users))

  const invitation = await pair[0].invite({ roles: ['guest'], uses: 3 })
  await redis.call('SAVE')
  const raced = Array.from({ length: 8 }, (_, index) => pair[index % 2].signWith(newUser(), { invitation }))
  t.same(await outcomes(raced), { ok: 3, invalid_grant: 5 }, 'eight keys race for three uses')

  const removed = users.pop()
  await pair[0].operate('DELETE', `users/${removed.npub}`)
  await redis.process.stop('SIGKILL')
  await redis.start()
  users.push(await until(() => pair[1].add()))
  for (const one of pair) await agrees(one, ...users)
  t.match(pair.map((one) => one.log()).join(), /Redis had an older roster/)
  t.equal(
    (await pair[1].signWith(newUser(), { invitation })).outcome,
    'invalid_grant',
    'what was used up stays so',
  )

  for (const [one, other] of [pair, pair.toReversed()]) {
    users.push(await one.add())
    await redis.call('FLUSHALL')
    users.push(await other.add())
  }
  for (const one of pair) await agrees(one, ...users)

  await until(async () => (await pair[1].login({ user: users[0] })).status === 200)
  await pair[0].operate('PUT', `users/${users[0].npub}/block`)
  t.ok(
    await until(async () => (await pair[1].login({ user: users[0] })).status === 403),
    'a block arrives unasked',
  )
})

for (const [name, startTopology] of Object.entries({ Sentinel: startSentinel, Cluster: startCluster })) {
  t.test(`a ${name} failover loses nothing`, options, async (t) => {
    const { env, master, masterOf } = await startTopology(t)
    const pair = [await replica(t, env), await replica(t, env)]
    const before = await until(() => pair[0].add())
    const removed = await pair[1].add()
    await pair[0].operate('DELETE', `users/${removed.npub}`)
    await ((await masterOf?.('{roster}')) ?? master).process.stop('SIGKILL')
    const after = newUser()
    await until(() => pair[1].add(after), 60_000)
    for (const one of pair) t.ok(await agrees(one, before, after))
  })
}

t.test('a copy of another roster, or one that has diverged, is set aside', options, async (t) => {
  const redis = await startRedis(t)
  const first = await replica(t, { REDIS_URL: redis.url })
  const shared = await first.add()
  const stale = scratch(t)
  cpSync(first.env.DATA_DIR, stale, { recursive: true })
  const lost = await first.add()
  await first.stop()
  await redis.call('FLUSHALL')
  const second = await replica(t, { REDIS_URL: redis.url, DATA_DIR: stale })
  const later = [await second.add(), await second.add()]

  const stranger = await replica(t)
  const foreign = await stranger.add()
  await stranger.stop()
  for (const [{ env }, user] of [
    [first, lost],
    [stranger, foreign],
  ]) {
    const joined = await replica(t, { ...env, REDIS_URL: redis.url })
    t.strictSame(await joined.members(), keysOf(shared, ...later))
    t.match(readFileSync(/set aside in (\S+jsonl)/.exec(joined.log())[1], 'utf8'), user.pubkey)
  }
})

t.test('a full disk refuses a change, and nothing else', options, async (t) => {
  const redis = await startRedis(t)
  const flag = scratchFile(t, '')
  const command = [process.execPath, '--require', join(ROOT, 'test/helpers/full-disk.cjs'), CLI, 'serve']
  const full = await replica(t, { REDIS_URL: redis.url, DISK_IS_FULL_IF: flag }, { command })
  const other = await replica(t, { REDIS_URL: redis.url })
  const before = await full.add()
  writeFileSync(flag, 'full')
  await t.rejects(full.add(), /was not changed.*ENOSPC/)
  const elsewhere = await other.add()
  t.ok(await until(async () => (await full.login({ user: elsewhere })).status === 200))
  writeFileSync(flag, '')
  const after = await full.add()
  t.strictSame(await other.members(), keysOf(before, elsewhere, after))
  t.notMatch(readdirSync(full.env.DATA_DIR).join(), /tmp/)

  const nowhere = await replica(t, { DATA_DIR: join(flag, 'data') })
  await t.rejects(nowhere.add(), /no REDIS_URL, and DATA_DIR is not writable/)
})

t.test('a damaged roster stops the start, until an import replaces it', options, async (t) => {
  const redis = await startRedis(t)
  const service = await replica(t, { REDIS_URL: redis.url })
  const { env } = service
  const user = await service.add()
  await service.stop()
  const backup = scratchFile(t, (await cli(t, ['roster', 'export'], env)).stdout)

  const path = copyIn(env)
  const cut = readFileSync(path, 'utf8').slice(0, -20)
  writeFileSync(path, cut)
  for (const command of ['serve', 'roster export'])
    t.match(await cli(t, command.split(' '), env), { code: 1, stderr: /roster-1.jsonl is damaged/ })
  t.match(await cli(t, ['doctor'], env), { code: 1, stdout: /PROBLEM.*damaged/ })
  await redis.call('SET', ROSTER_KEY, cut)
  t.match(await cli(t, ['serve'], { ...env, DATA_DIR: scratch(t) }), {
    code: 1,
    stderr: /roster in Redis is damaged/,
  })
  t.strictSame([readFileSync(path, 'utf8'), await redis.call('GET', ROSTER_KEY)], [cut, cut])

  t.match(await cli(t, ['roster', 'import', backup], env), { code: 0, stderr: /set aside.*\n.*set aside/ })
  t.strictSame(await (await replica(t, env)).members(), keysOf(user))
})

for (const store of ['memory', 'Redis']) {
  t.test(`an import outranks every copy, and brings back no link (${store})`, options, async (t) => {
    const redis = store === 'Redis' ? await startRedis(t) : undefined
    const service = await replica(t, redis && { REDIS_URL: redis.url })
    const { env } = service
    const kept = await service.add()
    const invitation = await service.invite({})
    const exported = (await cli(t, ['roster', 'export'], env)).stdout
    const dropped = await service.add()
    const stale = scratch(t)
    cpSync(env.DATA_DIR, stale, { recursive: true })

    for (const bad of ['', '[]', exported.slice(0, -9), exported.replace('"m"', '"a b"')])
      t.match(await cli(t, ['roster', 'import', scratchFile(t, bad)], env), {
        code: 1,
        stderr: /^Nothing was imported/,
      })
    t.strictSame(await service.members(), keysOf(kept, dropped))
    // As PowerShell's ">" saves it.
    const file = scratchFile(t, Buffer.from(`\ufeff${exported.replaceAll('\n', '\r\n')}`, 'utf16le'))
    t.match(await cli(t, ['roster', 'import', file], env), {
      code: 0,
      stdout: `${dropped.npub}: member removed`,
    })
    await agrees(service, kept)
    t.equal((await service.signWith(newUser(), { invitation })).outcome, 'invalid_grant')
    if (redis) t.strictSame(await (await replica(t, { ...env, DATA_DIR: stale })).members(), keysOf(kept))
  })
}

t.test('the commands need only DATA_DIR, and name what is wrong', async (t) => {
  const {
    env: { ACCESS_FILE },
    admin,
  } = managedSettings(t)
  const env = { ACCESS_FILE, DATA_DIR: scratch(t), TOKEN_ALG: 'ES256' }
  const service = await startService(t, env)
  const run = (line, more) => cli(t, line.split(' '), { ...env, PORT: service.port, ...more })
  const { npub } = newUser()
  t.match(await run(`members add ${npub} --role a --role b --username pal --note hello`), {
    code: 0,
    stdout: /^KEY +USERNAME.*\nnpub1\w+ +pal +user,a,b +0 +0 +hello\n$/,
  })
  await run(`members block ${npub}`)
  t.match(
    JSON.parse((await run('members list --json')).stdout).users.find((user) => user.npub === npub),
    { blocked: true },
  )
  t.match(
    (await run(`whois ${npub}`)).stdout,
    /is refused.*blocked in the roster.*in the roster, with: user, a, b/s,
  )
  t.match(
    (await run(`whois ${admin.npub}`)).stdout,
    /guarded, because of the role admin. It has no passkey yet/,
  )
  t.match((await run('invite --role a --uses 3 --ttl 1h')).stdout, /^http\S+\/invitation#[\w-]+\n$/)
  const [id] = /^\w{16}(?= +user,a +3)/m.exec((await run('invitations list')).stdout)
  for (const line of [
    `invitations revoke ${id}`,
    `members unblock ${npub}`,
    `members remove ${npub}`,
    `sessions end ${npub}`,
    `passkeys list ${npub}`,
  ])
    t.equal((await run(line)).code, 0, line)

  const wrong = {
    [`members remove ${admin.npub}`]: /Only the access file/,
    [`passkeys remove ${npub} ${id}`]: /no passkey with that id/,
    'invite --ttl soon': /^--ttl/,
    'members add nsec1abc': /^KEY/,
  }
  for (const [line, stderr] of Object.entries(wrong))
    t.match(await run(line), { code: 1, stdout: /^$/, stderr })
  const elsewhere = { DATA_DIR: scratch(t) }
  await run('keys rotate', elsewhere)
  t.match(await run('members list', elsewhere), { code: 1, stderr: /same DATA_DIR/ })
})
