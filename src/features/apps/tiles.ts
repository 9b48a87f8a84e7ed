import { opensWith } from '../../access/apps/apps.js'
import type { App } from '../../access/apps/origins.js'
import type { Roles } from '../../core/access.js'
import { BASE_ROLES } from '../../core/access.js'
import type { Tile } from '../../pages/shared/parts.js'
import type { Parts } from '../../parts.js'

/** What "Your apps" shows a user with these roles, by name. */
export function tilesOf({ config, apps, clients, policy }: Parts, held: Roles): Tile[] {
  const opens = (app: App | undefined): boolean => !app || opensWith(policy, held, app)
  const tiles = new Map<string, Tile>()
  for (const app of config.singleSignOn ? [...apps.protected.values()].filter(opens) : [])
    for (const { url } of app.entries) tiles.set(url, { name: apps.nameAt(url), url: `${url}/` })
  const ofClients = [...clients.byId.values()].flatMap((client) => {
    const { name, url } = client
    if (!url) return []
    const site = apps.protected.get(new URL(url).origin)
    // A client behind the proxy gets one tile. An entry with another name is another app on the same host.
    const entry = apps.entryAt(url)
    if (entry && (entry.name ?? name) === name) tiles.delete(entry.url)
    return opens(client) && opens(site) ? { name, url } : []
  })
  for (const tile of ofClients) tiles.set(tile.url.replace(/\/$/, ''), tile)
  return [...tiles.values()].sort((a, b) => a.name.localeCompare(b.name))
}

/** The clients that this key may have opened, and that have no way to hear of a sign-out. */
export function untoldApps({ clients, policy, access }: Parts, pubkey: string): string[] {
  const held = policy.rolesDespiteBlock(pubkey) ?? BASE_ROLES
  return [...clients.byId.values()]
    .filter((client) => !client.logoutUri && (access.hook || opensWith(policy, held, client)))
    .map(({ name }) => name)
}
