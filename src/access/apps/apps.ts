// An app is a protected origin or an OpenID Connect client. This merges the settings, both files and the roster.

import type { Config } from '../../config/config.js'
import type { Roles } from '../../core/access.js'
import { BASE_ROLES, byOrigin, hasAny } from '../../core/access.js'
import { parseUrl } from '../../util/text.js'
import type { Clients } from '../clients/clients.js'
import type { PolicyRules } from '../policy.js'
import { type AccessPolicy, accessDenied } from '../policy.js'
import type { Addresses, App, AppEntry } from './origins.js'
import { baseOf } from './origins.js'

export interface ProtectedApp extends App {
  entries: readonly AppEntry[]
}

/** The sets of roles of which a user needs one each: the file's, and a manager's restriction. */
export function needsOf({ roster }: AccessPolicy, { id, roles }: Pick<App, 'id' | 'roles'>): Roles[] {
  return [roles, roster.restrictions.get(id)].filter((needed) => needed !== undefined)
}

/** The first of those sets that these roles do not meet. */
export function unmetNeed(
  policy: AccessPolicy,
  held: Roles | undefined,
  app: Pick<App, 'id' | 'roles'>,
): Roles | undefined {
  if (app.roles && !hasAny(held, app.roles)) return app.roles
  const restriction = policy.roster.restrictions.get(app.id)
  return restriction && !hasAny(held, restriction) ? restriction : undefined
}

export function opensWith(
  policy: AccessPolicy,
  held: Roles | undefined,
  app: Pick<App, 'id' | 'roles'>,
): boolean {
  return held !== undefined && !unmetNeed(policy, held, app)
}

export function mayOpen(policy: AccessPolicy, pubkey: string, app: App): boolean {
  return opensWith(policy, policy.rolesOf(pubkey), app)
}

/** Whether a list that has not been read yet could still let this key into the app. */
export function mayYetOpen(
  policy: AccessPolicy,
  pubkey: string,
  app: App,
  held = policy.rolesOf(pubkey),
): boolean {
  return [BASE_ROLES, ...needsOf(policy, app)].every(
    (needed) => hasAny(held, needed) || policy.isUndecided(pubkey, needed),
  )
}

interface Merged {
  from: PolicyRules['apps']
  addresses: Addresses
  protected: ReadonlyMap<string, ProtectedApp>
}

/** Asked at every use, so an edit of either file takes effect at once. */
export class Apps {
  #merged: Merged | undefined
  readonly #own: App

  constructor(
    private readonly config: Pick<Config, 'ownUrls' | 'appUrls' | 'publicOrigin' | 'singleSignOn'>,
    private readonly policy: AccessPolicy,
    private readonly clients: Clients,
  ) {
    this.#own = { id: config.publicOrigin, name: new URL(config.publicOrigin).host, roles: undefined }
  }

  get addresses(): Addresses {
    return this.#current.addresses
  }

  /** By origin. */
  get protected(): ReadonlyMap<string, ProtectedApp> {
    return this.#current.protected
  }

  /** The service's own origin is an app even if nothing lists it, since a proxy may guard that too. */
  get(id: string): App | undefined {
    return this.protected.get(id) ?? this.clients.get(id) ?? (id === this.#own.id ? this.#own : undefined)
  }

  /** The app whose roles hold for a cookie or token at this origin. None do at the service's own, or a user could be shut out of its pages. */
  guarding(origin: string): App | undefined {
    return origin === this.#own.id ? undefined : this.protected.get(origin)
  }

  /** The entry that this URL lies deepest in. */
  entryAt(url: string): AppEntry | undefined {
    const entries = this.protected.get(parseUrl(url)?.origin ?? '')?.entries ?? []
    const bare = url.replace(/[?#].*/s, '')
    const base = baseOf(
      entries.map((entry) => entry.url),
      bare,
    )
    // baseOf falls back to the first, which may be another app.
    return `${bare}/`.startsWith(`${base}/`) ? entries.find((entry) => entry.url === base) : undefined
  }

  /** What the pages call the app at this URL. */
  nameAt(url: string): string {
    const entry = this.entryAt(url)
    return entry?.name ?? (entry?.url ?? new URL(url).origin).replace(/^\w+:\/\//, '')
  }

  /** By name. */
  all(): App[] {
    const own =
      !this.protected.has(this.#own.id) && this.policy.roster.restrictions.has(this.#own.id)
        ? [this.#own]
        : []
    return [...this.protected.values(), ...this.clients.byId.values(), ...own].sort((a, b) =>
      a.name.localeCompare(b.name),
    )
  }

  /** The ids of restricted apps that are gone. They may come back, or have been renamed. */
  gone(): string[] {
    return [...this.policy.roster.restrictions.keys()].filter((id) => !this.get(id))
  }

  get #current(): Merged {
    const from = this.policy.rules.apps
    if (this.#merged?.from !== from) this.#merged = this.#merge(from)
    return this.#merged
  }

  #merge(from: PolicyRules['apps']): Merged {
    const { ownUrls, appUrls, publicOrigin, singleSignOn } = this.config
    const entries = new Map<string, AppEntry>(
      [...appUrls.map((url) => ({ url })), ...from].map((entry) => [entry.url, entry]),
    )
    const apps = [...byOrigin(entries.values(), ({ url }) => url)].map(([id, own]): ProtectedApp => {
      const name = own.find((entry) => entry.name)?.name ?? new URL(id).host
      return { id, name, roles: own.find((entry) => entry.roles)?.roles, entries: own }
    })
    const bases = byOrigin(new Set([...ownUrls, ...entries.keys()]), (url) => url)
    return {
      from,
      addresses: { bases, publicOrigin, singleSignOn },
      protected: new Map(apps.map((app) => [app.id, app])),
    }
  }
}

/** Throws unless this key is let in, and may open that app. */
export function requireMayOpen(policy: AccessPolicy, pubkey: string, app: App | undefined): void {
  const held = policy.rolesOf(pubkey)
  const unmet = app && unmetNeed(policy, held, app)
  if (!held || unmet) throw accessDenied(policy, pubkey, unmet)
}
