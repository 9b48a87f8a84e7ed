// Restricts a client while 100,000 keys are signed in, blocks one key right after, and then stops the service.

import { setTimeout as sleep } from 'node:timers/promises'
import { asManaged, managedSettings } from '../test/helpers/managed.js'
import { CLIENTS, yamlFile } from '../test/helpers/provider.js'
import { startReceiver } from '../test/helpers/receiver.js'
import { callsTo } from '../test/helpers/service.js'
import { scratch, until } from '../test/helpers/system.js'
import { rateOf } from './load.js'
import { logins, withSubject } from './subjects.js'

const SESSIONS = 100_000

export async function measureOutbox(scope) {
  const receiver = await startReceiver(scope)
  const clients = {
    git: { ...CLIENTS.git, backchannel_logout_uri: `${receiver.url}/git` },
    wiki: { ...CLIENTS.git, backchannel_logout_uri: `${receiver.url}/wiki` },
  }
  const env = {
    ...managedSettings(scope, { default: 'allow' }).env,
    CLIENTS_FILE: yamlFile(scope, { clients }),
    DATA_DIR: scratch(scope),
    VERIFIER: 'libsecp256k1',
    TOKEN_ALG: 'ES256',
  }
  async function timed(work) {
    const started = performance.now()
    await work()
    return performance.now() - started
  }
  return withSubject(env, async ({ port, redis, megabytes, stop }) => {
    const service = asManaged(callsTo(port), `http://localhost:${port}`)
    for (let count = 0; count < SESSIONS; count += 5000) await rateOf(port, logins(port, 5000))
    const browser = await service.signIn()
    await browser.grant()
    const restriction = await timed(() =>
      service.operate('PUT', 'app-roles', { app: 'git', restricted_to: ['board'] }),
    )
    const notice = await timed(async () => {
      await service.operate('PUT', `users/${browser.user.npub}/block`)
      await until(() => receiver.got.some(({ sub, path }) => sub === browser.user.pubkey && path === '/wiki'))
    })
    await sleep(15_000)
    const peak = megabytes('VmHWM')
    const stopping = await timed(stop)
    const heard = new Set()
    const peakAfter = await withSubject({ ...env, REDIS_URL: redis.url }, async (next) => {
      await until(() => {
        for (const { sub } of receiver.got.splice(0)) heard.add(sub)
        return heard.size > SESSIONS
      }, 600_000)
      return next.megabytes('VmHWM')
    })
    return { restriction, notice, stopping, peak: Math.max(peak, peakAfter), heard: heard.size }
  })
}
