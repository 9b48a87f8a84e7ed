// Each file in test/fixtures holds what one release wrote to Redis and DATA_DIR, and what it gave out. The keys in
// them are throwaway ones. Never edit such a file: every later release must open it whole.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { fakeClock, startApp } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { ADMIN_KEY, asManaged } from '../../helpers/managed.js'
import { CLIENTS, yamlFile } from '../../helpers/provider.js'
import { startRedis } from '../../helpers/redis.js'
import { bearer } from '../../helpers/session-calls.js'
import { APP, checkAt, SINGLE_SIGN_ON } from '../../helpers/single-sign-on.js'
import { needs, ROOT, scratch, until } from '../../helpers/system.js'

const PUBLIC_URL = 'https://auth.example'
const FOLDER = join(ROOT, 'test/fixtures')

for (const name of readdirSync(FOLDER))
  t.test(`all that ${name} stored still works`, needs('redis-server'), async (t) => {
    const { at, access, files, redis: commands, given } = JSON.parse(readFileSync(join(FOLDER, name), 'utf8'))
    const [redis, DATA_DIR] = [await startRedis(t), scratch(t)]
    for (const command of commands) await redis.call(...command)
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(DATA_DIR, path)), { recursive: true })
      writeFileSync(join(DATA_DIR, path), text)
    }
    const env = {
      ...SINGLE_SIGN_ON,
      PUBLIC_URL,
      DATA_DIR,
      REDIS_URL: redis.url,
      ADMIN_KEYS: ADMIN_KEY,
      ACCESS_FILE: yamlFile(t, { manager_roles: [], ...access }),
      CLIENTS_FILE: yamlFile(t, { clients: CLIENTS }),
      LIST_RELAYS: 'ws://127.0.0.1:1',
    }
    const service = asManaged(await startApp(t, env, fakeClock(at)), PUBLIC_URL)
    const keyAt = async (origin, headers) =>
      (await checkAt(service, origin, headers)).headers['x-auth-pubkey']
    const rowOf = async (key) =>
      (await service.operate('GET', 'users')).body.users.find(({ pubkey }) => pubkey === key)
    const works = {
      pubkey: async (key) => (await rowOf(key)).roles.includes('editor'),
      cookie: async (cookie) => (await keyAt(PUBLIC_URL, { cookie })) === given.pubkey,
      access_token: async (token) => (await service.me(token)).status === 200,
      refresh_token: async (token) => (await service.refresh(token)).status === 200,
      event: async (event) => (await service.post(event)).outcome === 'event_replayed',
      grant: async (token) => (await service.renew(token)).status === 200,
      code: async (code) => (await service.exchange(code)).status === 200,
      app_cookie: async (cookie) => (await keyAt(APP, { cookie })) === given.pubkey,
      listed: (key) => until(async () => (await rowOf(key)).roles.includes('listed')),
      member: async (key) => (await rowOf(key)).username === 'pal',
      blocked: async (key) => (await rowOf(key)).blocked,
      invitation: async (invitation) => (await service.signWith(newUser(), { invitation })).status === 200,
      personal_token: async (token) => (await keyAt(PUBLIC_URL, bearer(token))) === given.member,
    }
    for (const [thing, value] of Object.entries(given)) t.ok(await works[thing](value), thing)
    t.strictSame(
      service.logs.filter(({ level }) => level >= 50),
      [],
    )
  })
