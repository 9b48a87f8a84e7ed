// Changes are made on two replicas while those are killed and Redis is emptied. KILLS sets how often, and SEED the order.

import { existsSync, readdirSync, readFileSync, utimesSync, watch, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { Webhook } from 'standardwebhooks'
import t from 'tap'
import { fakeClock, startApp } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { newWebhookSecret, startHook } from '../helpers/hook.js'
import { startManaged } from '../helpers/managed.js'
import { CLIENTS, yamlFile } from '../helpers/provider.js'
import { startReceiver } from '../helpers/receiver.js'
import { startRedis } from '../helpers/redis.js'
import { replicasOf } from '../helpers/replicas.js'
import { CLI, callsTo, tally } from '../helpers/service.js'
import { freePort, needs, scratch, start, until } from '../helpers/system.js'

const KILLS = Number(process.env.KILLS ?? 4)

async function setUp(t, more) {
  const [receiver, webhook] = [await startReceiver(t), await startHook(t)]
  const env = {
    CLIENTS_FILE: yamlFile(t, { clients: { git: { ...CLIENTS.git, backchannel_logout_uri: receiver.url } } }),
    WEBHOOK_URL: webhook.url,
    WEBHOOK_SECRET: newWebhookSecret(),
    VERIFY_WORKERS: '1',
    ...more,
  }
  const replica = replicasOf(t, { default: 'allow' })
  return { receiver, webhook, start: (own) => replica(t, { ...env, ...own }) }
}

/** Kills it as the next roster's file appears. */
function killAtSave(service) {
  return new Promise((resolve) => {
    const present = new Set(readdirSync(service.env.DATA_DIR))
    const watcher = watch(service.env.DATA_DIR, (_event, name) => {
      if (!name.startsWith('roster-') || present.has(name)) return
      watcher.close()
      resolve(service.stop('SIGKILL'))
    })
  })
}

async function everyEvent(service) {
  const events = []
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await service.operate('GET', `history?cursor=${cursor}`)
    events.push(...body.events)
    cursor = body.next
  }
  return events
}

t.test(
  'each change in force has one event, and its app and the webhook have heard of it',
  { ...needs('redis-server'), timeout: 60_000 + KILLS * 15_000 },
  async (t) => {
    const redis = await startRedis(t)
    const { receiver, webhook, start } = await setUp(t, { REDIS_URL: redis.url })
    const pair = await Promise.all([start(), start()])
    const plans = fc.sample(
      fc.record({
        victim: fc.nat(1),
        delay: fc.nat(60),
        isAtSave: fc.boolean(),
        empties: fc.nat(3).map((number) => number === 1),
      }),
      {
        seed: Number(process.env.SEED ?? 27235),
        numRuns: KILLS,
        unbiased: true,
      },
    )
    // Node's very first fetch can hang if its connection is cut.
    await pair[0].members()
    const [tried, answered] = [[], []]
    for (const { victim, delay, isAtSave, empties } of plans) {
      const killed = isAtSave ? Promise.race([killAtSave(pair[victim]), sleep(3000)]) : sleep(delay)
      const changes = [0, 1, 0, 1].map(async (index, turn) => {
        const { pubkey } = newUser()
        tried.push(pubkey)
        await sleep(turn * 10)
        const answer = await pair[index].operate('PUT', `users/${pubkey}/block`).catch(() => undefined)
        if (answer?.status === 204) answered.push(pubkey)
      })
      await killed
      await pair[victim].stop('SIGKILL')
      if (empties) await redis.call('flushall')
      await Promise.all(changes)
      pair[victim] = await start({ DATA_DIR: pair[victim].env.DATA_DIR })
    }

    const isBlocked = async (pubkey) =>
      (await pair[0].operate('GET', `users/${pubkey}`)).body.blocked === true
    await sleep(1500)
    const inForce = []
    for (const pubkey of tried) if (await isBlocked(pubkey)) inForce.push(pubkey)
    async function unheard() {
      const counts = tally((await everyEvent(pair[1])).map(({ pubkey }) => pubkey))
      const [told, posted] = [
        new Set(receiver.got.map(({ sub }) => sub)),
        new Set(webhook.got.map(({ data }) => data.pubkey)),
      ]
      return inForce
        .map((key) => [counts[key], told.has(key), posted.has(key)])
        .filter((row) => String(row) !== '1,true,true')
    }
    await until(async () => (await unheard()).length === 0, 30_000).catch(() => {})
    t.strictSame(await unheard(), [])
    t.ok(inForce.length > KILLS)
    const counts = {
      tried,
      answered,
      inForce,
      notices: receiver.got,
      posts: webhook.got,
      emptied: plans.filter(({ empties }) => empties),
    }
    t.comment(
      Object.entries(counts)
        .map(([name, { length }]) => `${name} ${length}`)
        .join(', '),
    )
  },
)

for (const isInRedis of [false, true])
  t.test(
    `a removal that is saved just before a kill still ends the sessions (${isInRedis ? 'Redis' : 'memory'})`,
    isInRedis ? needs('redis-server') : {},
    async (t) => {
      const { receiver, webhook, start } = await setUp(
        t,
        isInRedis && { REDIS_URL: (await startRedis(t)).url },
      )
      const first = await start()
      const user = await first.add()
      const { tokens } = await first.signIn(user)
      await Promise.all([killAtSave(first), first.operate('DELETE', `users/${user.npub}`).catch(() => {})])
      const second = await start({ DATA_DIR: first.env.DATA_DIR })
      await second.add(user)
      t.equal((await second.me(tokens.access_token)).status, 401)
      t.ok(await receiver.about(user, 1))
      t.ok(await until(() => webhook.got.some(({ data }) => data.action === 'remove member')))
      t.strictSame(
        (await everyEvent(second)).map(({ action }) => action),
        ['set member', 'remove member', 'set member'],
      )
    },
  )

t.test('without Redis, a clean stop keeps the sessions, and no old copy of them comes back', async (t) => {
  const DATA_DIR = scratch(t)
  const path = join(DATA_DIR, 'sessions.jsonl')
  const clock = fakeClock()
  let service = await startApp(t, { DATA_DIR }, clock)
  const { refresh_token, access_token } = (await service.login()).body
  t.strictSame(
    readdirSync(DATA_DIR).filter((name) => name.endsWith('jsonl')),
    [],
    'nothing is written while it runs',
  )
  async function restart(between, env) {
    await service.app.close()
    between?.()
    service = await startApp(t, { DATA_DIR, TOKEN_TTL: '1d', ...env }, clock)
    t.notOk(existsSync(path))
    return (await service.refresh(refresh_token)).outcome
  }
  let backup
  t.equal(await restart(() => (backup = readFileSync(path))), 'ok')
  await service.logout(access_token)
  t.equal(await restart(), 'invalid_grant')
  const restore = () => writeFileSync(path, backup)
  t.equal(await restart(() => restore() ?? utimesSync(path, 1, 1)), 'invalid_grant')
  t.equal(await restart(() => restore() ?? clock.advance(3601)), 'invalid_grant')
})

t.test(
  'requests to join and the history outlast a kill, the move to Redis, and its loss',
  needs('redis-server'),
  async (t) => {
    const replica = replicasOf(t)
    let service = await replica(t)
    const { DATA_DIR } = service.env
    const manager = await service.add()
    await service.operate('PUT', `users/${manager.npub}`, { roles: ['admin'] })
    const enrolled = await service.enrol(manager)
    await service.call(
      'POST',
      'request',
      {},
      JSON.stringify({ ticket: (await service.signWith(newUser())).body.ticket, name: 'Asker' }),
    )
    const [events, redis] = [await everyEvent(service), await startRedis(t)]
    for (const env of [
      { DATA_DIR },
      { DATA_DIR, REDIS_URL: redis.url },
      { DATA_DIR, REDIS_URL: redis.url },
    ]) {
      await service.stop('SIGKILL')
      await redis.call('flushall')
      service = await replica(t, env)
      t.strictSame(await everyEvent(service), events)
      const browser = await until(() => service.usePasskey(enrolled))
      t.match((await browser.open('members')).body, 'Asker')
    }
    t.strictSame(
      await everyEvent(await replica(t, { REDIS_URL: redis.url })),
      events,
      'and reach a new replica',
    )

    await redis.call('config', 'set', 'maxmemory', '1')
    t.match(
      (await service.operate('PUT', `users/${newUser().npub}/block`)).body.error_description,
      /was not saved.*blocked/,
    )
  },
)

t.test(
  'with its log on a full disk, it goes on serving, and stops when it is told to',
  { skip: !existsSync('/dev/full') && 'run the tests on Linux' },
  async (t) => {
    const PORT = await freePort()
    const running = start(t, 'sh', ['-c', 'exec "$0" "$1" serve >/dev/full', process.execPath, CLI], {
      cwd: scratch(t),
      env: { PORT, TOKEN_ALG: 'ES256' },
    })
    await until(async () => (await callsTo(PORT).login()).status === 200)
    t.match(running.stderr, 'The log cannot be written (ENOSPC)')
    t.equal(await running.stop(), 0)
  },
)

t.test(
  'a chat room gets only text, with any password in its URL, and a crowd that ends is one post',
  async (t) => {
    const webhook = await startHook(t)
    const service = await startManaged(t, {
      env: { WEBHOOK_URL: webhook.url.replace('//', '//bot:100%@'), WEBHOOK_FORMAT: 'chat' },
    })
    for (const _ of [1, 2, 3])
      await service.operate('PUT', `users/${newUser().npub}`, { until: service.clock.seconds() + 100 })
    service.clock.advance(100)
    await until(() => webhook.got.length === 4)
    const text = 'The memberships of 3 people ended.'
    t.strictSame(JSON.parse(webhook.got[3].raw), { text, content: text })
    t.equal(webhook.got[3].headers.authorization, `Basic ${btoa('bot:100%')}`)
    t.equal((await everyEvent(service)).length, 4)

    const browser = await service.enrol(service.admin)
    const [{ id }] = await service.passkeysOf(service.admin)
    for (const name of 'abcde') await browser.submit('account', { do: 'rename passkey', id, name })
    await service.operate('PUT', `users/${newUser().npub}/block`)
    await until(() => /blocked/.test(webhook.got.at(-1).text))
    t.equal(webhook.got.filter((post) => /renamed/.test(post.text)).length, 1)
  },
)

t.test('while a secret is being replaced, a post is signed with both', async (t) => {
  const [webhook, secrets] = [await startHook(t), [newWebhookSecret(), newWebhookSecret()]]
  const start = (env) => startApp(t, env, Date.now)
  const service = await startManaged(t, {
    start,
    env: { WEBHOOK_URL: webhook.url, WEBHOOK_SECRET: secrets.join(' ') },
  })
  await service.operate('PUT', `users/${newUser().npub}/block`)
  const { raw, headers } = await until(() => webhook.got[0])
  for (const secret of secrets) t.equal(new Webhook(secret).verify(raw, headers).data.action, 'block')
})
