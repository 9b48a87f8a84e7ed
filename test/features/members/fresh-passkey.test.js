import t from 'tap'
import { BASE } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'
import { hiddenIn, startManaged } from '../../helpers/managed.js'

const isPrompt = ({ status, body }) => status === 403 && body.includes('Use your passkey')

t.test('a press goes on, with what was typed, once its own passkey has answered', async (t) => {
  const service = await startManaged(t, { rules: { default: 'allow' } })
  const [manager, stranger] = [await service.enrol(service.admin), await service.enrol(newUser())]
  const elsewhere = await service.usePasskey(manager)
  service.clock.advance(301)
  const invite = (browser) =>
    browser.submit('members', { do: 'invite', roles: 'admin', note: 'typed', once: 'a' })
  const prompt = await invite(manager)
  t.ok(isPrompt(prompt))
  t.match(
    (await manager.submit('members', { ...hiddenIn(prompt), back: 'yes' })).body,
    /name="note" value="typed"/,
  )

  t.match(await manager.confirm('members', prompt, stranger.passkey), {
    status: 400,
    body: /not one of this key.*value="typed"/,
  })
  const carried = {
    ...prompt,
    body: prompt.body.replace(manager.proof, hiddenIn(await invite(elsewhere)).nostr_confirm),
  }
  t.match(
    await elsewhere.confirm('members', carried),
    { status: 400, body: /another tab/ },
    'for another sign-in',
  )
  const challenge = /challenge&quot;:&quot;([\w-]+)/.exec(prompt.body)[1]
  const asSignIn = await service.call(
    'POST',
    'passkey',
    { origin: BASE, cookie: prompt.headers['set-cookie'].split(';')[0] },
    JSON.stringify({ credential: manager.passkey.get({ challenge }) }),
  )
  t.equal(asSignIn.status, 400, 'its challenge opens no sign-in')
  t.strictSame((await service.operate('GET', 'invitations')).body.invitations, [])

  const made = await manager.confirm('members', prompt)
  t.match((await service.operate('GET', 'invitations')).body.invitations, [
    { note: 'typed', roles: ['admin'] },
  ])
  const address = /data-address="(.*?)"/.exec(made.body)[1].replaceAll('&amp;', '&')
  const linkIn = ({ body }) => /data-copy="(.*?)"/.exec(body)?.[1]
  t.equal(linkIn(await manager.open(address)), linkIn(made))
  t.equal((await elsewhere.open(address)).status, 400, 'no other sign-in is shown the link')
  t.ok(isPrompt(await invite(elsewhere)), 'or counts as fresh')
  service.clock.advance(301)
  t.ok(isPrompt(await manager.open(address)), 'and a stale cookie is not shown it again')
})

t.test('where every member is a manager, letting in and inviting need it too', async (t) => {
  const service = await startManaged(t, { rules: { manager_roles: ['user'] } })
  const manager = await service.enrol(service.admin)
  service.clock.advance(301)
  for (const name of ['let in', 'save', 'invite'])
    t.ok(isPrompt(await manager.submit('members', { do: name, key: newUser().npub })), name)
})
