import fc from 'fast-check'
import t from 'tap'
import { parseProfile } from '../../dist/access/relays/profile-text.js'
import { fakeClock, startApp } from '../helpers/app.js'
import { forge, newUser, profileEvent } from '../helpers/events.js'
import { CLIENTS, startProvider, yamlFile } from '../helpers/provider.js'
import { startRelay } from '../helpers/relay.js'
import { until } from '../helpers/system.js'

const profileOf = (fields) => parseProfile(JSON.stringify(fields))
const picture = 'https://pictures.example/a.png'
const scope = 'openid profile email'

t.test('a name is plain text', async (t) => {
  const names = [
    [{ display_name: 'Café 山 🙂', name: 'other' }, 'Café 山 🙂'],
    [{ display_name: ' \u200b\u3164', name: 'second' }, 'second'],
    [{ display_name: ['x'], name: 7 }, undefined],
    [{ name: 'a\r\nb\u0000\u001b\u0085\u2028c' }, 'a b c'],
    [{ name: '\u202eabc\u2066\u200f' }, 'abc'],
    [{ name: '<img src=x onerror=alert(1)><b>ops</b>' }, 'ops'],
    [{ name: 'ops https://a.example/x WWW.b.example ht\u200btp:/\u200b/c' }, 'ops'],
    [{ name: `a${'\u0301'.repeat(50)}` }, `a${'\u0301'.repeat(4)}`],
    [{ name: `a${'🙂'.repeat(100_000)}` }, `a${'🙂'.repeat(31)}`],
    [null, undefined],
  ]
  for (const [fields, name] of names) t.equal(profileOf(fields).name, name)
  const text = fc.array(
    fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('<', '>', ':/', '/', '\u200d', 'ww', 'w.')),
  )
  const isPlain = (parts) =>
    /^(?!.*(:\/\/|www\.))[^\p{Cc}\p{Cf}\p{Cs}<>]{0,64}$/u.test(profileOf({ name: parts.join('') }).name ?? '')
  fc.assert(fc.property(text, isPlain), { seed: 1, numRuns: 2000 })
})

t.test('a picture is a short https URL', async (t) => {
  t.equal(profileOf({ picture }).picture, picture)
  for (const bad of [
    'http://a.example/',
    'data:image/png,',
    'https://u:p@a.example/',
    picture + 'x'.repeat(400),
    'https://a"onerror="x.example/',
    "https://a.example/'x",
    [picture],
  ])
    t.equal(profileOf({ picture: bad }).picture, undefined)
})

async function startWithProfiles(t, relays, env) {
  const clients = {
    ...CLIENTS,
    git: { ...CLIENTS.git, profile: ['name', 'picture'] },
    spa: { ...CLIENTS.spa, profile: 'name' },
  }
  const settings = {
    CLIENTS_FILE: yamlFile(t, { clients }),
    PROFILE_RELAYS: relays.map(({ url }) => url).join(),
    ...env,
  }
  return startProvider(t, settings, (env) => startApp(t, env, fakeClock(Date.now())))
}

t.test('a client gets what it lists of the newest true profile, and no identity from it', async (t) => {
  const [user, named] = [newUser(), newUser()]
  const forged = forge(profileEvent(user, { name: 'Forged' }, 30))
  const relays = [
    await startRelay(t, {
      events: [profileEvent(user, { name: 'Old' }, 10), forged, profileEvent(named, { name: 'Own' })],
    }),
    await startRelay(t, {
      openAfter: 100,
      events: [profileEvent(user, { name: 'admin', picture, email: 'a@b.c' }, 20)],
    }),
  ]
  const users = { [user.npub]: ['staff'], [named.npub]: { name: 'Operations' } }
  const provider = await startWithProfiles(t, relays, {
    ACCESS_FILE: yamlFile(t, { default: 'deny', users }),
  })
  const browser = await provider.signIn(user)
  const short = user.npub.slice(0, 25)
  t.has((await browser.grant({ scope, client_id: 'staff' })).claims, { name: short, picture: undefined })
  t.strictSame(relays[0].requests, [], 'no relay hears of a user until a name is wanted')

  const { claims, access_token } = await browser.grant({ scope })
  t.has(claims, {
    name: 'admin',
    picture,
    preferred_username: short,
    nickname: short,
    email: `${user.npub}@nostr.invalid`,
  })
  t.has((await browser.grant({ scope, client_id: 'spa' })).claims, { name: 'admin', picture: undefined })
  t.equal((await (await provider.signIn(named)).grant({ scope })).claims.name, 'Operations')
  t.equal(relays[0].requests.length, 2, 'one question for each user')

  relays[0].events = [profileEvent(user, { name: 'Renamed' }, 40)]
  provider.clock.advance(600)
  t.ok(await until(async () => (await provider.userinfo(access_token)).body.name === 'Renamed'))
})

t.test('a relay that stalls, or a huge profile, costs only the name', async (t) => {
  const user = newUser()
  const stalled = await startRelay(t, { answer() {} })
  const huge = await startRelay(t, {
    events: [profileEvent(user, { name: 'Huge', about: 'x'.repeat(300_000) })],
  })
  const provider = await startWithProfiles(t, [stalled, huge])
  t.equal((await (await provider.signIn(user)).grant({ scope })).claims.name, user.npub.slice(0, 25))
  t.equal(stalled.listeners(), 1, 'the question was still open')

  for (let count = 0; count < 40; count++) await provider.me((await provider.login()).body.access_token)
  await until(() => huge.requests.length === 41)
  t.strictSame([stalled.requests.length, stalled.connections, huge.connections], [8, 1, 1])
})
