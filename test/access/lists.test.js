import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { naddrEncode } from 'nostr-tools/nip19'
import t from 'tap'
import { stringify } from 'yaml'
import { parse } from '../../dist/access/parse-policy.js'
import { newUser, sha256 } from '../helpers/events.js'
import { listSettings, newList, startWithLists } from '../helpers/lists.js'
import { startProvider } from '../helpers/provider.js'
import { startRelay } from '../helpers/relay.js'
import { scratch, until } from '../helpers/system.js'

t.jobs = 4
const [first, second, third] = [newUser(), newUser(), newUser()]

t.test('members get in with added roles, and an edit reaches open sessions', async (t) => {
  const [relay, own] = [await startRelay(t), await startRelay(t)]
  const [set, pack, follows] = [
    newList({ relays: [own.url, 'not a relay'] }),
    newList({ kind: 39089 }),
    newList({ kind: 3 }),
  ]
  own.publish(set.edition([first, second, { pubkey: 'stray' }]))
  relay.publish(pack.edition([first]))
  relay.publish(follows.edition([third]))
  const lists = { [`nostr:${set.name}`]: ['editor'], [pack.name]: ['staff'], [follows.name]: [] }
  const more = { users: { [first.npub]: ['admin'] }, blocked: [second.npub] }
  const service = await startWithLists(t, listSettings(t, lists, [relay], more))
  const rolesOf = async ({ access_token }) => (await service.me(access_token)).body.roles?.join()

  const tokens = (await service.login({ user: first })).body
  await until(async () => (await rolesOf(tokens)) === 'user,admin,editor,staff' && service.admits(third))
  t.notOk(await service.admits(second), 'blocked wins')
  t.notOk(await service.admits(set.author))
  const followed = (await service.login({ user: third })).body
  own.publish(set.edition([]))
  relay.publish(follows.edition([]))
  await until(async () => (await rolesOf(tokens)) === 'user,admin,staff' && !(await rolesOf(followed)))
  t.equal((await service.refresh(followed.refresh_token)).outcome, 'access_denied')
})

t.test('a list that is added to the file is read at once, and its members never give way', async (t) => {
  const [relay, list] = [await startRelay(t), newList()]
  relay.publish(list.edition([first]))
  const env = { ...listSettings(t, {}, [relay]), LIST_REFRESH: '1h', MAX_SESSIONS: '2' }
  const service = await startWithLists(t, env)
  writeFileSync(env.ACCESS_FILE, stringify({ default: 'allow', lists: { [list.name]: [] } }))
  await service.logged(/has 1 member/)
  const { access_token } = (await service.login({ user: first })).body
  for (let count = 0; count < 5; count++) await service.login()
  t.equal((await service.me(access_token)).status, 200)
})

t.test('of two editions from one second, the lower id wins', async (t) => {
  const list = newList()
  const editions = [first, second].map((user) => ({
    user,
    event: list.edition([user], { created_at: 1000 }),
  }))
  const [lower, higher] = editions.sort((a, b) => (a.event.id < b.event.id ? -1 : 1))
  const relay = await startRelay(t, { events: [higher.event] })
  const service = await startWithLists(t, listSettings(t, { [list.name]: [] }, [relay]))
  await until(() => service.admits(higher.user))
  relay.events = [higher.event, lower.event]
  await until(() => service.admits(lower.user))
  relay.events = [higher.event]
  await service.logged(/only an older/)
  t.notOk(await service.admits(higher.user))
})

t.test('a list that was never read admits nobody, and causes no invalid_grant', async (t) => {
  const env = listSettings(t, {}, [], { users: { [first.npub]: [] } })
  const provider = await startProvider(t, env)
  const { refresh_token } = await (await provider.signIn(first)).grant()
  const lists = { [newList().name]: [] }
  writeFileSync(env.ACCESS_FILE, stringify({ default: 'deny', lists }))
  await until(() => provider.logs.some(({ msg }) => /LIST_RELAYS is not set.*admits nobody/.test(msg)))
  t.equal((await provider.login({ user: first })).outcome, 'access_denied')
  t.equal((await provider.renew(refresh_token)).outcome, 'unavailable')
  writeFileSync(env.ACCESS_FILE, stringify({ default: 'deny', lists, blocked: [first.npub] }))
  await until(async () => (await provider.renew(refresh_token)).outcome === 'invalid_grant')
})

t.test('a copy in format version 1 opens, and a damaged one is passed over', async (t) => {
  const [whole, damaged, DATA_DIR] = [newList(), newList({ kind: 3 }), scratch(t)]
  mkdirSync(join(DATA_DIR, 'lists'))
  const save = (id, text) => writeFileSync(join(DATA_DIR, 'lists', `${sha256(id)}.json`), text)
  save(
    `30000:${whole.author.pubkey}:team`,
    `{"version":1,"id":"${'a'.repeat(64)}","created_at":1,"members":["${first.pubkey}"],"read_at":1000}`,
  )
  save(`3:${damaged.author.pubkey}`, `{"version":1,"members":["${second.pubkey}"`)
  const service = await startWithLists(t, {
    ...listSettings(t, { [whole.name]: [], [damaged.name]: [] }),
    DATA_DIR,
  })
  // A folder with lists in it has been used before, so events from before the start are refused.
  service.clock.advance(1)
  t.strictSame([await service.admits(first), await service.admits(second)], [true, false])
})

t.test('a list that is written wrongly names its line', async (t) => {
  const { name, author } = newList()
  const faults = {
    [`${name.slice(0, -1)}: []`]: /checksum/,
    [`${naddrEncode({ kind: 30023, pubkey: author.pubkey, identifier: '' })}: []`]: /kind 30023/,
    'follows:npub1: []': /whole npub/,
    [`follows: ${author.npub}`]: /no space between/,
    [`${author.npub}: []`]: /a list is an naddr/,
    'http://example.com/nostr.json: []': /must be https/,
    'http://127.0.0.1.example.com/nostr.json: []': /must be https/,
    'https://me:secret@example.com/nostr.json: []': /user or password/,
    [`- ${name}`]: /no dash/,
    [`{${name}: [], nostr:${name}: []}`]: /already named/,
    [`{${Array.from({ length: 33 }, (_, n) => `"https://example.com/${n}": []`)}}`]: /at most 32/,
  }
  for (const [line, message] of Object.entries(faults))
    t.throws(() => parse(`default: deny\nlists:\n  ${line}`), new RegExp(`^line 3: .*${message.source}`))
})
