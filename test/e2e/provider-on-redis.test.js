import t from 'tap'
import { newUser, profileEvent } from '../helpers/events.js'
import { asProvider, CLIENTS, yamlFile } from '../helpers/provider.js'
import { startRedis } from '../helpers/redis.js'
import { startRelay } from '../helpers/relay.js'
import { outcomes, startService } from '../helpers/service.js'
import { needs, scratch } from '../helpers/system.js'

const PUBLIC_URL = 'https://auth.example'

async function deploy(t, more) {
  const redis = await startRedis(t)
  const CLIENTS_FILE = yamlFile(t, { clients: CLIENTS })
  const env = { PUBLIC_URL, CLIENTS_FILE, REDIS_URL: redis.url, DATA_DIR: scratch(t), ...more }
  return { redis, replica: async () => asProvider(await startService(t, env), PUBLIC_URL) }
}

t.test('two processes race for one code', needs('redis-server'), async (t) => {
  const { replica } = await deploy(t)
  const pair = [await replica(), await replica()]
  const browser = await pair[0].signIn()
  for (let round = 0; round < 20; round++) {
    const code = await browser.code()
    const answers = await Promise.all([...pair, ...pair].map((one) => one.exchange(code)))
    t.same(await outcomes(answers), { ok: 1, invalid_grant: 3 })
    const winner = answers.find(({ status }) => status === 200)
    t.equal((await pair[1].userinfo(winner.body.access_token)).status, 401)
  }
})

t.test('what authorize stores expires, and is of no use to a reader', needs('redis-server'), async (t) => {
  const { redis, replica } = await deploy(t)
  const provider = await replica()
  const stored = async () => (await redis.call('KEYS', '*')).filter((key) => !/signer|since/.test(key))
  for (const prompt of ['', 'login', 'none', 'consent']) await provider.newBrowser().authorize({ prompt })
  t.strictSame(await stored(), [], 'nothing for a visitor who is not signed in')

  const browser = await provider.signIn()
  const [code, { refresh_token }] = [await browser.code(), await browser.grant()]
  const keys = await stored()
  const dump = [keys, await redis.call('MGET', ...keys)].join()
  t.notMatch(dump, code)
  t.notMatch(dump, refresh_token.slice(-60))
  for (const key of keys) t.ok((await redis.call('PTTL', key)) > 0, key)
  const hashes = keys.filter((key) => key.includes(':v1:code:')).map((key) => key.split(':').at(-1))
  t.same(await outcomes(hashes.map((hash) => provider.exchange(hash))), { invalid_grant: 2 })
})

t.test('a store that is down gives 503, and never invalid_grant', needs('redis-server'), async (t) => {
  const { redis, replica } = await deploy(t)
  const provider = await replica()
  const browser = await provider.signIn()
  const [code, grant] = [await browser.code(), await browser.grant()]
  await redis.process.stop('SIGKILL')
  const calls = [
    provider.exchange(code),
    provider.renew(grant.refresh_token),
    provider.userinfo(grant.access_token),
  ]
  t.same(await outcomes(calls), { unavailable: 3 })
  for (const page of [await browser.authorize(), await browser.endSession({ id_token_hint: grant.id_token })])
    t.match(page, { status: 503, body: /^<!doctype.*not available/s })
})

t.test('a replica that has not read a profile gives the same name', needs('redis-server'), async (t) => {
  const user = newUser()
  const relay = await startRelay(t, { events: [profileEvent(user, { name: 'Ops' })] })
  const CLIENTS_FILE = yamlFile(t, { clients: { git: { ...CLIENTS.git, profile: ['name'] } } })
  const { replica } = await deploy(t, { CLIENTS_FILE, PROFILE_RELAYS: relay.url })
  const { access_token } = await (await (await replica()).signIn(user)).grant({ scope: 'openid profile' })
  t.equal((await (await replica()).userinfo(access_token)).body.name, 'Ops')
})
