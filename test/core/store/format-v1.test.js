// What version 1 wrote. Users have such files and records, so these values never change.
import { createPrivateKey } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { calculateJwkThumbprint, decodeProtectedHeader } from 'jose'
import t from 'tap'
import { newPem, startApp } from '../../helpers/app.js'
import { startRedis } from '../../helpers/redis.js'
import { needs, scratch } from '../../helpers/system.js'

const PUBKEY = '659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42'
const SID = '-7pmfsFvtOWtyFi6oFtnSw'
const RECORD =
  '{"aud":"http://localhost:8098","expiresAt":1894060800000,"tagKey":"5VgN9xy5NCGl_oZeUjdtHg","refresh":"VLei4cuvG-OxAmGPeb923g","cookie":"HYRu5JqCTbOl0KlxT8mUyw","spent":[{"refresh":"hK6-IiSuJ0axWpOidh4EOA","salt":"jfBL2am3t7T79Ipo7npWyg","at":1893456000000}]}'
const SPENT_TOKEN =
  'ZZqxAafehfGwmVP-06rjTEHjTdpk1RG-SnH-KL3ny0LgepWF5S5VwMOAGuOh-vV7KTeZrbLCku_GP66fqN4b9iPIXozyyrqfmoPCpqt6SBBTlFHq7r1V7dhDLaus6Ja-'
const CURRENT_TOKEN =
  'ZZqxAafehfGwmVP-06rjTEHjTdpk1RG-SnH-KL3ny0LgepWF5S5VwMOAGuOh-vV7YZT1DagGqkBy-sZap9hSycTenrXw5pXzaH9UiTfg8rz9ZGaRzMVaikEGWY3H0IWl'
const COOKIE =
  'nostr_auth_8098=659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42.-7pmfsFvtOWtyFi6oFtnSw.GvWDkhwbd1iHB0dZJVyYjOjuUgIMvtX0MaL0gIKKzhk'

t.test('a version 1 data folder opens', async (t) => {
  const DATA_DIR = scratch(t)
  const private_jwk = createPrivateKey(newPem()).export({ format: 'jwk' })
  const kid = await calculateJwkThumbprint(private_jwk)
  const time = '2029-01-01T00:00:00.000Z'
  const key = { version: 1, kid, created_at: time, signs_from: time, token_ttl: 900, private_jwk }
  writeFileSync(join(DATA_DIR, 'key-1.json'), JSON.stringify(key))
  writeFileSync(join(DATA_DIR, 'started.json'), '{"version":1}\n')
  const { login, clock } = await startApp(t, { DATA_DIR })
  t.equal(decodeProtectedHeader((await login()).body.access_token).kid, kid)
  t.equal((await login({ created_at: clock.seconds() - 1 })).outcome, 'event_expired')
})

t.test('version 1 Redis records open', needs('redis-server'), async (t) => {
  const redis = await startRedis(t)
  await redis.call('rpush', `nostr-auth:v1:sessions:{${PUBKEY}}`, SID)
  await redis.call('set', `nostr-auth:v1:sessions:{${PUBKEY}}:${SID}`, RECORD)
  await redis.call('set', 'nostr-auth:v1:{events}:since', 1_893_455_990)
  const { send, sign, post, login, refresh, logout } = await startApp(t, { REDIS_URL: redis.url })
  const used = sign()
  await redis.call('set', `nostr-auth:v1:{events}:${used.id}`, 1)
  t.equal((await post(used)).outcome, 'event_replayed')
  t.equal((await login({ created_at: 1_893_455_989 })).outcome, 'event_expired')

  const me = () => send('GET', '/auth/nostr/me', { headers: { cookie: COOKIE } })
  t.equal((await me()).body.pubkey, PUBKEY)
  t.equal((await refresh(SPENT_TOKEN)).body.refresh_token, CURRENT_TOKEN)
  await logout((await refresh(CURRENT_TOKEN)).body.access_token, { everywhere: true })
  t.equal((await me()).status, 401)
})
