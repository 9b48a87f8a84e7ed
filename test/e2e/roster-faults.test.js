import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import {
  agrees,
  copyIn,
  folderWithMembers,
  keysOf,
  PUBLIC_URL,
  ROSTER_KEY,
  replicasOf,
} from '../helpers/replicas.js'
import { CLI, cli, outcomes } from '../helpers/service.js'
import { bearer } from '../helpers/session-calls.js'
import { checkAt } from '../helpers/single-sign-on.js'
import { startSlowLink } from '../helpers/slow-link.js'
import { freePort, needs, run, scratch, scratchFile, until } from '../helpers/system.js'

const options = needs('redis-server')
const replica = replicasOf(t)
const shell = (t, line, env, cwd = scratch(t)) =>
  run(t, 'sh', ['-c', line.replaceAll('nostr-auth ', `${process.execPath} ${CLI} `)], { env, cwd })

async function checker(service, user) {
  const headers = bearer((await service.login({ user })).body.access_token)
  return Object.assign(async () => (await checkAt(service, PUBLIC_URL, headers)).status, { headers })
}

for (const kept of ["this replica's", "Redis's"]) {
  t.test(`the lower revision never wins by itself, and the operator can keep ${kept}`, options, async (t) => {
    const redis = await startRedis(t)
    const away = await replica(t, { REDIS_URL: redis.url })
    const old = [await away.add(), await away.add()]
    await away.stop()
    await redis.call('FLUSHALL')
    const fresh = await replica(t, { REDIS_URL: redis.url })
    t.match(fresh.log(), /needs a roster, and there is none/)
    t.match((await cli(t, ['doctor'], fresh.env)).stdout, /warning.*needs a roster/)
    const added = await fresh.add()

    const { code, stderr } = await cli(t, ['serve'], away.env)
    t.equal(code, 1)
    t.equal((await shell(t, stderr.split(`To keep ${kept}: `)[1].split('\n')[0], away.env)).code, 0)
    const back = await replica(t, { ...away.env, METRICS_PORT: await freePort() })
    for (const one of [back, fresh]) await agrees(one, ...(kept === "Redis's" ? [added] : old))
    if (kept !== "Redis's") return t.match(fresh.log(), /set aside in/)

    const metrics = async () => (await fetch(`http://localhost:${back.env.METRICS_PORT}/metrics`)).text()
    t.match(await metrics(), /^nostr_auth_roster_set_aside_files 1/m)
    rmSync(/warning .*set aside in (\S+jsonl)/.exec((await cli(t, ['doctor'], back.env)).stdout)[1])
    t.match(await metrics(), /^nostr_auth_roster_set_aside_files 0/m)
  })
}

t.test(
  'a replica that cannot read the newest roster admits nobody, and still signs out',
  options,
  async (t) => {
    const redis = await startRedis(t)
    const service = await replica(t, { REDIS_URL: redis.url })
    const user = await service.add()
    const [check, leaving] = [await checker(service, user), await checker(service, user)]
    const good = await redis.call('GET', ROSTER_KEY)
    await redis.call(
      'MSET',
      ROSTER_KEY,
      good.replace('\n{"pubkey"', '\n{"unknown":1,"pubkey"'),
      `${ROSTER_KEY}:stamp`,
      'later',
    )
    await until(async () => (await check()) === 503)
    t.strictSame([(await service.send('/readyz')).status, (await service.login({ user })).status], [503, 503])
    t.equal((await service.call('POST', 'logout', leaving.headers)).status, 204)
    await redis.call('DEL', ROSTER_KEY)
    t.ok(await until(async () => (await check()) === 200))
    t.equal(await leaving(), 401)
  },
)

t.test('a large roster crosses a slow link both ways, and check goes on meanwhile', options, async (t) => {
  const redis = await startRedis(t)
  const near = await replica(t, { REDIS_URL: redis.url, DATA_DIR: folderWithMembers(t, 4000) })
  const [user, other] = [await near.add(), await near.add()]
  const link = await startSlowLink(t, redis.port, 700_000)
  const far = await replica(t, { REDIS_URL: `redis://127.0.0.1:${link.port}` })
  const check = await checker(far, user)
  await near.operate('PUT', `users/${user.npub}/block`)
  const seen = []
  await until(async () => seen.push(await check()) && seen.at(-1) === 403)
  t.strictSame([...new Set(seen)], [200, 403])
  t.equal((await far.operate('PUT', `users/${other.npub}/block`)).status, 204)

  link.bytesPerSecond = 20_000

  await near.operate('DELETE', `users/${user.npub}/block`)
  t.ok(await until(async () => (await check()) === 503), 'too slow a link makes it refuse')
})

t.test('200 people accept one invitation at once, in a few revisions', options, async (t) => {
  const redis = await startRedis(t)
  const first = await replica(t, { REDIS_URL: redis.url, DATA_DIR: folderWithMembers(t, 4799) })
  const pair = [first, await replica(t, { REDIS_URL: redis.url })]
  const invitation = await first.invite({ uses: 200 })
  const bodies = Array.from({ length: 200 }, () => JSON.stringify({ event: first.sign(), invitation }))
  const answers = bodies.map((body, index) => pair[index % 2].call('POST', 'login', {}, body))
  t.equal((await first.operate('PUT', `users/${newUser().npub}/block`)).status, 204)
  t.same(await outcomes(answers), { ok: 200 })
  t.ok(Number.parseInt(await redis.call('GET', `${ROSTER_KEY}:stamp`), 10) < 100)
})

t.test('an export is ASCII and whole, or fails', async (t) => {
  const service = await replica(t)
  const { env } = service
  await service.operate('PUT', `users/${newUser().npub}`, { note: 'Zoë 🙂' })
  const cwd = scratch(t)
  t.equal(
    (
      await shell(
        t,
        'nostr-auth roster export > a && nostr-auth roster export --output b && cmp a b',
        env,
        cwd,
      )
    ).code,
    0,
  )
  const text = readFileSync(join(cwd, 'a'), 'utf8')
  t.match([text, JSON.parse(text).keys[0].member.note], [/^[\n -~]+$/, 'Zoë 🙂'])
  const large = { ...env, DATA_DIR: folderWithMembers(t, 100) }
  const failing = [
    'trap "" XFSZ; ulimit -f 8; nostr-auth roster export > c',
    'nostr-auth roster export --output a/b',
  ]
  if (existsSync('/dev/full'))
    failing.push('nostr-auth roster export > /dev/full', 'nostr-auth roster export --output /dev/full')
  for (const line of failing)
    t.match(await shell(t, line, large, cwd), { code: 1, stderr: /not be written/ }, line)

  writeFileSync(join(cwd, 'wide'), Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))
  t.match(await shell(t, 'nostr-auth roster import - < wide', env, cwd), { code: 0, stdout: /Changes: 0/ })
  writeFileSync(join(cwd, 'legacy'), Buffer.from(text.replace('\\u00eb', 'ë'), 'latin1'))
  t.match(await shell(t, 'nostr-auth roster import legacy', env, cwd), {
    code: 1,
    stderr: /Save it as UTF-8/,
  })
})

t.test('an import takes a stored file, keeps what it replaces, and moves no user name unasked', async (t) => {
  const service = await replica(t)
  const { env } = service
  const [kept, later] = [await service.add(), newUser()]
  const stored = scratchFile(t, readFileSync(copyIn(env)))
  await service.operate('PUT', `users/${later.npub}`, { roles: ['m'], username: 'ann' })
  const { stdout } = await cli(t, ['roster', 'import', stored], env)
  t.match(stdout, `Written to ${copyIn(env)}`)
  await agrees(service, kept)
  t.ok(await until(() => /"action":"import"/.test(service.log())))
  t.equal((await service.operate('PUT', `users/${kept.npub}`, { username: 'ann' })).outcome, 'conflict')

  const replaced = /saved in (\S+)/.exec(stdout)[1]
  const moved = scratchFile(t, readFileSync(replaced, 'utf8').replaceAll(later.pubkey, newUser().pubkey))
  t.match(await cli(t, ['roster', 'import', moved], env), {
    code: 1,
    stderr: /user name ann.*--move-usernames/,
  })
  t.equal((await cli(t, ['roster', 'import', replaced], env)).code, 0)
  t.strictSame(await service.members(), keysOf(kept, later))
  t.match(
    (await cli(t, ['roster', 'import', stored])).stdout,
    /There was no roster here.*Written to \S+data/s,
  )
})

t.test('whois says which roster it read, and abandoned drafts are cleared', async (t) => {
  const DATA_DIR = folderWithMembers(t, 1)
  const draft = join(DATA_DIR, 'draft-1.tmp')
  writeFileSync(draft, '')
  utimesSync(draft, 1, 1)
  const { env } = await replica(t, { DATA_DIR })
  t.notMatch(readdirSync(DATA_DIR).join(), /draft/)
  const whois = async (more) => (await cli(t, ['whois', newUser().npub], { ...env, ...more })).stdout
  t.match(await whois(), `read from ${copyIn(env)}`)
  t.match(await whois({ DATA_DIR: scratch(t) }), /No roster was read/)
  t.match(await whois({ REDIS_URL: `redis://127.0.0.1:${await freePort()}` }), /Redis cannot be reached/)
})

t.test(
  "files that are root's are called that",
  { skip: process.getuid?.() !== 0 && 'run the tests as root' },
  async (t) => {
    const DATA_DIR = folderWithMembers(t, 1)
    await cli(t, ['keys', 'rotate'], { DATA_DIR })
    chmodSync(DATA_DIR, 0o755)
    chmodSync(copyIn({ DATA_DIR }), 0o600)
    for (const module of ['core/tokens/key-folder.js', 'roster/folder-copy.js']) {
      const script = `const { KeyFolder, FolderCopy = KeyFolder } = await import('${join(CLI, '../..', module)}')
      process.setuid(65534)
      await new FolderCopy('${DATA_DIR}').read().catch(({ message }) => console.log(message))`
      t.match(
        (await run(t, process.execPath, ['--input-type=module', '-e', script])).stdout,
        /belongs to root.*chown -R 65534/,
      )
    }
  },
)
