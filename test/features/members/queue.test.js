import t from 'tap'
import { RosterEditor } from '../../../dist/roster/editor.js'
import { RosterKeeper } from '../../../dist/roster/keeper.js'
import { newUser } from '../../helpers/events.js'
import { startManaged } from '../../helpers/managed.js'
import { outcomes } from '../../helpers/service.js'
import { until } from '../../helpers/system.js'

/** Holds every save until `release` is called, as a slow disk would. `queued` counts the changes that ask to wait. */
function slowSaves(t) {
  const { commitInTurn } = RosterKeeper.prototype
  const slow = {}
  const released = new Promise((resolve) => (slow.release = resolve))
  t.capture(RosterKeeper.prototype, 'commitInTurn', async function (...args) {
    await released
    return commitInTurn.apply(this, args)
  })
  const { calls } = t.capture(RosterEditor.prototype, 'change', RosterEditor.prototype.change)
  return Object.assign(slow, { queued: () => calls.length })
}

t.test('a press that changes nothing waits in no queue', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const [stranger, manager, member] = [await service.signIn(), await service.enrol(service.admin), newUser()]
  await service.operate('PUT', `users/${member.npub}`, {})
  const slow = slowSaves(t)
  const waiting = service.operate('PUT', `users/${newUser().npub}`, {})
  await until(slow.queued)

  t.equal((await stranger.submit('account', { do: 'revoke token', id: 'made-up', sure: 'yes' })).status, 404)
  t.equal((await service.signWith(newUser(), { invitation: 'made-up' })).status, 400)
  t.equal((await manager.submit('members', { do: 'unblock', key: member.npub })).status, 303)
  t.equal((await service.operate('PUT', `users/${member.npub}`, {})).status, 200)
  t.equal(slow.queued(), 1)
  slow.release()
  await waiting
})

t.test('a block is taken when the queue is full, and is saved with the next', async (t) => {
  const service = await startManaged(t)
  const slow = slowSaves(t)
  const add = (number) => service.operate('PUT', `users/${`${number}`.padStart(64, '0')}`, {})
  const additions = Array.from({ length: 1000 }, (_, number) => add(number))
  await until(() => slow.queued() === 1000)
  t.match((await add(1000)).body.error_description, /too many changes/)
  const blocking = service.operate('PUT', `users/${newUser().npub}/block`)
  await until(() => slow.queued() === 1002)
  slow.release()
  t.strictSame([(await blocking).status, await outcomes(additions)], [204, { ok: 1000 }])
})

t.test("a user's own changes are limited, but never one that ends a token", async (t) => {
  const service = await startManaged(t, { rules: { personal_token_roles: ['user'] } })
  const browser = await service.enrol(service.admin)
  const { npub } = service.admin
  const [{ id }] = await service.passkeysOf(service.admin)
  await service.operate('POST', `users/${npub}/tokens`, { app: 'https://app.example', name: 'cron' })
  const statuses = []
  for (let name = 0; name < 60; name++)
    statuses.push((await browser.submit('account', { do: 'rename passkey', id, name })).status)
  t.strictSame(statuses.slice(-2), [303, 429])
  await browser.submit('account', { do: 'sign out everywhere', sure: 'yes' })
  t.strictSame((await service.operate('GET', `users/${npub}/tokens`)).body.tokens, [])
})
