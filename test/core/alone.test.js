// The core by itself, with no feature loaded.

import { createRemoteJWKSet, jwtVerify } from 'jose'
import { pino } from 'pino'
import t from 'tap'
import { createCoreService } from '../../dist/core/app.js'
import { loadCoreConfig } from '../../dist/core/config/config.js'
import { listen } from '../../dist/core/http/server.js'
import { startRedis } from '../helpers/redis.js'
import { callsTo } from '../helpers/service.js'
import { freePort, needs, scratch } from '../helpers/system.js'

for (const [store, options] of Object.entries({ memory: {}, Redis: needs('redis-server') }))
  t.test(`it logs in, refreshes, signs out and serves its keys (${store})`, options, async (t) => {
    const port = await freePort()
    const REDIS_URL = store === 'Redis' ? (await startRedis(t)).url : ''
    const config = loadCoreConfig({ PORT: `${port}`, DATA_DIR: scratch(t), REDIS_URL })
    const stop = await listen(
      await createCoreService(config, Date.now, pino({ level: 'silent' })),
      'localhost',
      port,
    )
    const { url, sign, post, refresh, logout, me, send } = callsTo(port)
    const keys = createRemoteJWKSet(new URL('/.well-known/jwks.json', url))

    const event = sign()
    const first = (await post(event)).body
    t.equal((await post(event)).outcome, 'event_replayed')
    const second = (await refresh(first.refresh_token)).body
    for (const { access_token } of [first, second]) {
      const { payload } = await jwtVerify(access_token, keys, { issuer: url, audience: url })
      t.match(payload, { sub: event.pubkey, roles: ['user'] })
    }
    t.equal((await me(second.access_token)).body.pubkey, event.pubkey)
    t.equal((await logout(second.access_token, { everywhere: true })).status, 204)
    t.strictSame(
      [(await me(first.access_token)).status, (await refresh(second.refresh_token)).outcome],
      [401, 'invalid_grant'],
    )
    t.equal((await send('/auth/nostr/check')).status, 404)
    await stop()
  })
