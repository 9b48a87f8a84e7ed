import { createClient } from '/auth/nostr/client.js'

const auth = createClient({ url: location.origin })
const byId = (id) => document.getElementById(id)
const showError = (error) => (byId('status').textContent = error.message)

async function show() {
  const user = await auth.getUser()
  byId('sign-in').hidden = Boolean(user)
  byId('signed-in').hidden = !user
  byId('status').textContent = user ? '' : 'You are signed out.'
  if (!user) return
  const answers = [
    await auth.fetch('/api/account'),
    await auth.fetch('http://localhost:4000/notes', { resource: 'api://notes' }),
  ]
  if (!answers.every(({ ok }) => ok)) return
  const [account, notes] = await Promise.all(answers.map((answer) => answer.json()))
  byId('status').textContent =
    `You are user ${account.user_id}, on the plan ${account.plan}. You may keep ${notes.limit} notes.`
}

async function erase() {
  const { ok } = await auth.fetch('/api/account', { method: 'DELETE' })
  if (!ok) throw new Error('The account was not deleted. Try again.')
  await auth.signOut()
}

const actions = { 'sign-in': auth.signIn, reload: show, 'sign-out': auth.signOut, erase }
for (const [id, action] of Object.entries(actions)) byId(id).onclick = () => action().catch(showError)
auth.onChange(() => show().catch(showError))
show().catch(showError)
