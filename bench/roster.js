// A full roster: 5,000 members, each with a name and a note, and all but those who sign in with 10 passkeys.
import { randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { formatRoster } from '../dist/roster/format.js'
import { newId, nextRevision } from '../dist/roster/lineage.js'
import { LIMITS, NO_ROSTER } from '../dist/roster/roster.js'
import { ADMIN_KEY, asManaged } from '../test/helpers/managed.js'
import { callsTo } from '../test/helpers/service.js'
import { httpRequest, onConnections, slowestAnswer } from './load.js'
import { logins, pubkeyOf } from './subjects.js'

const CHANGES = 20
const random = (bytes) => randomBytes(bytes).toString('base64url')

export async function writeFullRoster(folder, secretKeys, length = LIMITS.members) {
  const entries = Array.from({ length }, (_, index) => {
    const passkey = () => ({
      id: newId(),
      credential_id: random(32),
      public_key: random(77),
      transports: ['hybrid', 'internal'],
      created_at: 1893456000,
    })
    return {
      pubkey: secretKeys[index] ? pubkeyOf(secretKeys[index]) : randomBytes(32).toString('hex'),
      member: { roles: ['editor'], username: `member${index}`, note: 'n'.repeat(LIMITS.noteLength) },
      passkeys: Array.from({ length: secretKeys[index] ? 0 : LIMITS.passkeysPerKey }, passkey),
    }
  })
  const keys = new Map(entries.map((entry) => [entry.pubkey, entry]))
  const usernames = new Map(entries.map(({ pubkey, member }) => [member.username, pubkey]))
  const bytes = await formatRoster(nextRevision(NO_ROSTER, { ...NO_ROSTER, keys, usernames }))
  writeFileSync(join(folder, 'roster-1.jsonl'), bytes)
  return bytes.length / 2 ** 20
}

export async function operate(port, method, path, fields) {
  const request = { method, headers: { authorization: `Bearer ${ADMIN_KEY}` }, body: JSON.stringify(fields) }
  const answer = await fetch(`http://127.0.0.1:${port}/auth/nostr/${path}`, request)
  if (!answer.ok) throw new Error(`${method} ${path} got ${answer.status}.`)
  return answer.status === 204 ? undefined : answer.json()
}

const blockSomeone = (port) => operate(port, 'PUT', `users/${randomBytes(32).toString('hex')}/block`)

export const BURST = 200

/** Everyone accepts one invitation at once, half at each replica. Gives the milliseconds for all, and for a block. */
export async function measureBurst(ports) {
  const { url } = await operate(ports[0], 'POST', 'invitations', { uses: BURST })
  const requests = logins(ports[0], BURST, { body: JSON.stringify({ invitation: url.split('#')[1] }) })
  await sleep(1000)
  const timed = async (work) => {
    const started = performance.now()
    await work()
    return performance.now() - started
  }
  const accept = (port) => onConnections(port, BURST / 2, (send) => send(requests.pop()))
  const [all, ...blocks] = await Promise.all([
    timed(() => Promise.all(ports.map(accept))),
    ...ports.map((port) => sleep(500).then(() => timed(() => blockSomeone(port)))),
  ])
  return { all, block: Math.max(...blocks) }
}

/** The first replica makes the changes. Each is asked for /healthz all the while: its slowest answer is the longest hold. */
export async function measureChanges(ports) {
  const times = []
  async function change() {
    while (times.length < CHANGES) {
      const started = performance.now()
      await blockSomeone(ports[0])
      times.push(performance.now() - started)
      await sleep(500)
    }
  }
  const changing = change()
  const holds = await Promise.all(
    ports.map((port) => slowestAnswer(port, httpRequest('GET', '/healthz'), () => changing)),
  )
  return { holds, times }
}

/** Signs this manager in. Gives a function that says how many milliseconds the page takes with a query. */
export async function timerOfPage(port, admin, page = 'members') {
  const { cookie } = await asManaged(callsTo(port), `http://localhost:${port}`).enrol(admin)
  return async (query) => {
    const request = httpRequest('GET', `/auth/nostr/${page}?${query}`, { cookie })
    const seconds = await onConnections(port, 1, async (send) => {
      for (let count = 0; count < 50; count++) await send(request)
    })
    return (seconds * 1000) / 50
  }
}
