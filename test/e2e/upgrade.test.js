// The changelog's steps, from the last release as it really runs.

import t from 'tap'
import { newUser } from '../helpers/events.js'
import { startRedis } from '../helpers/redis.js'
import { buildLastRelease, needsHistory } from '../helpers/released.js'
import { agrees, PUBLIC_URL, replicasOf } from '../helpers/replicas.js'
import { cli } from '../helpers/service.js'
import { bearer } from '../helpers/session-calls.js'
import { checkAt } from '../helpers/single-sign-on.js'
import { run, scratchFile } from '../helpers/system.js'

const options = needsHistory('redis-server')
const release = options.skip ? undefined : await buildLastRelease(t)

for (const store of ['Redis', 'memory'])
  t.test(
    `what the last release stored holds after an upgrade, and one can go back (${store})`,
    options,
    async (t) => {
      const replica = replicasOf(t, { personal_token_roles: ['user'], passkey_sign_in: true })
      const old = await replica(t, store === 'Redis' ? { REDIS_URL: (await startRedis(t)).url } : {}, release)
      const oldCli = (...args) => run(t, process.execPath, [release.command[1], ...args], { env: old.env })
      const [member, keyless, invitation] = [
        await old.add(),
        await old.join(),
        await old.invite({ roles: ['m'] }),
      ]
      const { token } = (
        await old.operate('POST', `users/${member.npub}/tokens`, { app: PUBLIC_URL, name: 'a' })
      ).body
      const history = (await old.operate('GET', 'history')).body.events
      const backup = scratchFile(t, (await oldCli('roster', 'export')).stdout)
      await old.stop()

      const current = await replica(t, old.env)
      t.match(await cli(t, ['doctor'], { ...old.env, PORT: current.port }), { code: 0 })
      t.equal((await checkAt(current, PUBLIC_URL, bearer(token))).status, 200)
      t.equal((await current.useAlone(keyless.passkey)).body.pubkey, keyless.user.pubkey)
      t.equal((await current.refresh(keyless.tokens.refresh_token)).status, store === 'Redis' ? 200 : 400)
      t.strictSame((await current.operate('GET', 'history')).body.events, history)
      const newcomer = newUser()
      await current.signWith(newcomer, { invitation })
      await agrees(current, member, newcomer)
      t.notMatch(current.log(), /"level":50/)
      await current.stop()

      t.match(await oldCli('serve'), { code: 1, stderr: /later release/ })
      t.equal((await oldCli('roster', 'import', backup)).code, 0)
      t.strictSame(await (await replica(t, old.env, release)).members(), [member.pubkey])
    },
  )
