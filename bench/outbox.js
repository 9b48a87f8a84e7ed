// Blocks 5,000 idle keys that 1,000 clients must hear of, and then one key that is signed in.
import { randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { stringify } from 'yaml'
import { newUser } from '../test/helpers/events.js'
import { asManaged, managedSettings } from '../test/helpers/managed.js'
import { CLIENTS, yamlFile } from '../test/helpers/provider.js'
import { startReceiver } from '../test/helpers/receiver.js'
import { callsTo } from '../test/helpers/service.js'
import { until } from '../test/helpers/system.js'
import { check } from './checks.js'
import { slowestAnswer } from './load.js'
import { withSubject } from './subjects.js'

export async function measureOutbox(scope) {
  const [user, bystander] = [newUser(), newUser()]
  const idle = Array.from({ length: 5000 }, () => randomBytes(32).toString('hex'))
  const users = Object.fromEntries([user.pubkey, bystander.pubkey, ...idle].map((pubkey) => [pubkey, []]))
  const { env, file } = managedSettings(scope, { users })
  const receiver = await startReceiver(scope)
  const names = ['git', ...Array.from({ length: 999 }, (_, index) => `app${index}`)]
  const clients = Object.fromEntries(
    names.map((id) => [id, { ...CLIENTS.git, backchannel_logout_uri: `${receiver.url}/${id}` }]),
  )
  return withSubject({ ...env, CLIENTS_FILE: yamlFile(scope, { clients }) }, async ({ port, megabytes }) => {
    const origin = `http://localhost:${port}`
    const service = asManaged(callsTo(port), origin)
    await (await service.signIn(user)).grant()
    const { cookie } = await service.signIn(bystander)
    let notice
    const slowest = await slowestAnswer(port, check(origin, { cookie }), async () => {
      writeFileSync(env.ACCESS_FILE, stringify({ ...file, blocked: idle }))
      await until(() => receiver.got.length > 0)
      const started = performance.now()
      await service.operate('PUT', `users/${user.npub}/block`)
      await until(() => receiver.got.some(({ sub, sid }) => sub === user.pubkey && sid))
      notice = performance.now() - started
      await sleep(30_000)
    })
    return { peak: megabytes('VmHWM'), slowest, notice, sent: receiver.got.length }
  })
}
