import { randomBytes } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { Webhook } from 'standardwebhooks'
import t from 'tap'
import { History } from '../../../dist/roster/history/history.js'

import { BASE, fakeClock, startApp, testOnBothStores } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { asManaged, startManaged } from '../../helpers/managed.js'
import { cli, tally } from '../../helpers/service.js'
import { listen, scratch, scratchFile, until } from '../../helpers/system.js'

const historyOf = async ({ operate }, query = '') => (await operate('GET', `history?${query}`)).body

testOnBothStores(
  t,
  'the history has each change, pages through them, and outlasts a restart',
  async (t, start) => {
    const service = await startManaged(t, { start })
    const [manager, user] = [await service.enrol(service.admin), newUser()]
    await service.operate('PUT', `users/${service.admin.npub}`, { name: 'Chair' })
    await manager.submit('members', { do: 'save', key: user.npub, name: 'Łucja <i>', roles: 'treasurer' })
    await service.operate('DELETE', `users/${user.npub}/sessions`)
    await Promise.all(
      Array.from({ length: 110 }, (_, index) =>
        service.operate('PUT', `users/${`${index}`.padStart(64, '0')}/block`),
      ),
    )
    await service.operate('DELETE', `users/${user.npub}`)
    const env = {
      ...service.env,
      DATA_DIR: service.config.dataDir,
      REDIS_URL: service.config.redis ? `redis://127.0.0.1:${service.config.redis.port}` : '',
    }
    t.match(
      (await manager.open('events?search=lucja')).body,
      /removed <a.*?><bdi>Łucja &lt;i>.*Chair<.bdi><.a> let .*Roles given: treasurer/,
    )
    await service.app.close()
    await cli(t, ['roster', 'import', scratchFile(t, (await cli(t, ['roster', 'export'], env)).stdout)], env)

    const again = asManaged(await startApp(t, env))
    const first = await historyOf(again)
    const second = await historyOf(again, `cursor=${first.next}`)
    const actions = tally([...first.events, ...second.events].map(({ action }) => action))
    t.strictSame(
      [first.events.length, second.next, actions],
      [
        100,
        null,
        {
          'remove member': 1,
          block: 110,
          'sign out': 1,
          'set member': 2,
          'add passkey': 1,
          'make passkey link': 1,
          import: 1,
        },
      ],
    )
    t.match((await historyOf(again, `key=${user.npub}`)).events, [
      { action: 'remove member', by: 'operator' },
      { action: 'sign out' },
      {
        at: service.clock.seconds(),
        by: service.admin.pubkey,
        pubkey: user.pubkey,
        before: { roles: [] },
        after: { roles: ['treasurer'] },
      },
    ])
  },
)

t.test(
  "a shelf keeps its newest, members' own changes displace no others, and a cut line is passed over",
  async (t) => {
    const folder = scratch(t)
    writeFileSync(
      join(folder, 'history-changes.jsonl'),
      '{"version":1,"id":"0","at":1,"action":"block","by":"operator","pubkey":null,"before":{},"after":{}}\n{"version":1,"id',
    )
    const events = (count, from) =>
      Array.from({ length: count }, (_, index) => ({ id: `${from + index}`, action: 'other' }))
    const open = () => new History({ dataDir: folder, repeater: { every() {} } })
    const history = open()
    await history.add('changes', events(1, 10_000))
    for (const from of [20_000, 30_000]) await history.add('own', events(4000, from))
    await history.sync()
    const all = (await open().find(undefined, undefined, 20_000)).events
    t.strictSame(
      [all.length, all.at(-3).id, all.at(-2).id, all.at(-1).action],
      [5002, '23000', '10000', 'block'],
    )
    t.equal(readFileSync(join(folder, 'history-own.jsonl'), 'utf8').split('\n').length, 5001)
  },
)

t.test(
  'the webhook is signed, is tried again under one id, and tells a chat room nothing that was typed',
  async (t) => {
    const WEBHOOK_SECRET = `whsec_${randomBytes(32).toString('base64')}`
    const got = []
    const server = createServer(async (request, response) => {
      got.push({
        id: request.headers['webhook-id'],
        ...new Webhook(WEBHOOK_SECRET).verify(await text(request), request.headers),
      })
      response.writeHead(got.length === 1 ? 503 : 204).end()
    })
    const WEBHOOK_URL = `http://localhost:${await listen(t, server)}/secret-path`
    const service = await startManaged(t, {
      rules: { passkey_sign_in: true },
      env: { WEBHOOK_URL, WEBHOOK_SECRET },
      start: (env) => startApp(t, env, fakeClock(Date.now())),
    })
    const invitation = await service.invite({ note: 'private' })
    await until(() => service.logs.some(({ outcome }) => outcome === 'failed'))
    service.clock.advance(1)
    await until(() => got.length === 2)
    await service.join(invitation, '@everyone')
    await until(() => got.length === 3)
    t.strictSame(got[0], got[1])
    t.match(got.slice(1), [
      {
        type: 'change',
        timestamp: /^\d{4}-.*Z$/,
        text: 'The operator made an invitation.',
        data: { id: (await historyOf(service)).events[1].id },
      },
      { text: /^npub1\S+ joined with a passkey.$/, data: { after: { name: '@everyone' } } },
    ])
    t.notMatch(JSON.stringify(got), /private/)
    t.notMatch(JSON.stringify(service.logs), /secret-path/)
    for (const name of ['@here', 'Second', 'Third']) {
      const { ticket } = (await service.login()).body
      t.equal(
        (await service.call('POST', 'request', { origin: BASE }, JSON.stringify({ ticket, name }))).status,
        204,
      )
    }
    await until(() => got.length === 4)
    service.clock.advance(60)
    await until(() => got.length === 5)
    t.match(got.slice(3), [
      { type: 'waiting', text: '1 person asks to join.', data: { requests: [{ name: '@here' }] } },
      { type: 'waiting', text: '2 people ask to join.' },
    ])
  },
)
