import type { Parts } from '../../auth/parts.js'
import { hasAny } from '../../policy/policy.js'
import type { App } from '../../ui/parts.js'

/** The apps that this key may open, by name. */
export function appsOf({ config, clients, policy }: Parts, pubkey: string): App[] {
  const protectedApps = (config.singleSignOn ? config.appUrls : []).map((base) => ({
    name: base.replace(/^\w+:\/\//, ''),
    url: `${base}/`,
  }))
  const open = [...clients.byId.values()].flatMap(({ name, url, roles }) =>
    url && policy.rolesOf(pubkey, roles) ? { name, url } : [],
  )
  // A client comes last, so that its name wins where it is also a protected app.
  const byUrl = new Map([...protectedApps, ...open].map((app) => [app.url.replace(/\/$/, ''), app]))
  return [...byUrl.values()].sort((a, b) => a.name.localeCompare(b.name))
}

/** The clients that this key may have opened, and that have no way to hear of a sign-out. */
export function untoldApps({ clients, policy }: Parts, pubkey: string): string[] {
  const held = policy.rolesDespiteBlock(pubkey)
  return [...clients.byId.values()]
    .filter(({ logoutUri, roles }) => !logoutUri && (!roles || hasAny(held, roles)))
    .map(({ name }) => name)
}
