import { naddrEncode } from 'nostr-tools/nip19'
import { fakeClock, startApp } from './app.js'
import { newUser, signEvent } from './events.js'
import { yamlFile } from './provider.js'
import { until } from './system.js'

/** An author's list. Each edition is a second newer than the last, and all are in the past. */
export function newList({ kind = 30000, relays = [] } = {}) {
  const author = newUser()
  let created_at = Math.floor(Date.now() / 1000) - 1000
  return {
    author,
    name:
      kind === 3
        ? `follows:${author.npub}`
        : naddrEncode({ kind, pubkey: author.pubkey, identifier: 'team', relays }),
    edition(members, fields) {
      const tags = [['d', 'team'], ...members.map(({ pubkey }) => ['p', pubkey])]
      return signEvent({ user: author, kind, created_at: created_at++, tags, ...fields })
    },
  }
}

export const listSettings = (t, lists, relays = [], more = {}) => ({
  ACCESS_FILE: yamlFile(t, { default: 'deny', lists, ...more }),
  LIST_RELAYS: relays.map(({ url }) => url).join(),
  LIST_REFRESH: '1s',
  RATE_LIMIT_PUBKEY: '0',
  RATE_LIMIT_IP: '0',
})

export async function startWithLists(t, env) {
  const service = await startApp(t, env, fakeClock(Date.now()))
  const admits = async (user) => (await service.login({ user })).status === 200
  const logged = (pattern) => until(() => service.logs.find(({ msg }) => pattern.test(msg)))
  return { ...service, admits, logged }
}
