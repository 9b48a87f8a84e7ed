// Real processes that share one roster.
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { newPem } from './app.js'
import { newUser } from './events.js'
import { asManaged, managedSettings } from './managed.js'
import { startService } from './service.js'
import { scratch, until } from './system.js'

export const PUBLIC_URL = 'https://auth.example'
export const ROSTER_KEY = 'nostr-auth:v1:{roster}'

/** Gives a function that starts a replica. Each has a DATA_DIR of its own. */
export function replicasOf(parent, rules) {
  const common = { ...managedSettings(parent, rules).env, PUBLIC_URL, SIGNING_KEY: newPem() }
  return async (t, more, how) => {
    const env = { ...common, DATA_DIR: scratch(t), ...more }
    const running = await startService(t, env, how)
    const service = asManaged(running, PUBLIC_URL)
    const members = async () =>
      (await service.operate('GET', 'users')).body.users
        .filter(({ roles }) => roles.includes('m'))
        .map(({ pubkey }) => pubkey)
    async function add(user = newUser()) {
      const { status, body } = await service.operate('PUT', `users/${user.npub}`, { roles: ['m'] })
      if (status !== 200) throw new Error(body.error_description)
      return user
    }
    return { ...service, env, add, members, log: () => running.stdout }
  }
}

export const keysOf = (...users) => users.map(({ pubkey }) => pubkey).sort()
export const agrees = (service, ...users) =>
  until(async () => String(await service.members()) === String(keysOf(...users)))
export const copyIn = ({ DATA_DIR }) =>
  join(
    DATA_DIR,
    readdirSync(DATA_DIR).find((name) => name.startsWith('roster-')),
  )

/** A DATA_DIR with a roster of this many members, of about 330 bytes each. */
export function folderWithMembers(t, count) {
  const header = {
    version: 1,
    id: 'a'.repeat(16),
    revision: 1,
    history: ['b'.repeat(16)],
    passkey_links: [],
    invitations: [],
    key_count: count,
    usernames: [],
  }
  const entries = Array.from({ length: count }, (_, index) => ({
    pubkey: `${index}`.padStart(64, '0'),
    member: { roles: [], note: `${index}`.padEnd(200, 'n') },
  }))
  const folder = scratch(t)
  writeFileSync(
    join(folder, 'roster-1.jsonl'),
    [header, ...entries].map((line) => `${JSON.stringify(line)}\n`).join(''),
  )
  return folder
}
