import type { Claims, OAuthClient } from '../../core/access.js'
import type { App } from '../apps/origins.js'
import { isRegistered } from './redirect-uris.js'

export interface Client extends App, OAuthClient {
  redirectUris: string[]
  postLogoutUris: string[]
  /** Where it is told of a sign-out. */
  logoutUri: string | undefined
  /** It would end all of a user's sessions if a logout token with a `sid` had a `sub` too. */
  wantsSidOnly: boolean
  /** Where users open it. */
  url: string | undefined
  /** What it gets from users' Nostr profiles. */
  profile: string[]
  /** The other audiences that it may ask for. Undefined if its entry has no such line. */
  resources: string[] | undefined
  /** Defaults for all its users. */
  claims: Claims | undefined
}

/** The apps that may use OpenID Connect. Asked at every use, so an edit reaches open grants. */
export class Clients {
  #byId: ReadonlyMap<string, Client> = new Map()
  #publicOrigins: string[] = []
  #byAudience = new Map<string, Client[]>()

  replaceAll(byId: ReadonlyMap<string, Client>): void {
    const uris = [...byId.values()].flatMap((client) => (client.secret ? [] : client.redirectUris))
    this.#byId = byId
    this.#byAudience = new Map()
    for (const client of byId.values())
      this.#byAudience.set(client.audience, [...this.withAudience(client.audience), client])
    this.#publicOrigins = [...new Set(uris.map((uri) => new URL(uri).origin))]
  }

  /** A new map for each edit of the file. */
  get byId(): ReadonlyMap<string, Client> {
    return this.#byId
  }

  get(id: string | undefined): Client | undefined {
    return this.#byId.get(id ?? '')
  }

  withAudience(audience: string): readonly Client[] {
    return this.#byAudience.get(audience) ?? []
  }

  /** Whether a public client's pages are at this origin. */
  hasPublicOrigin(origin: string): boolean {
    // A custom scheme's origin is "null", which any sandboxed page can send.
    return origin !== 'null' && isRegistered(this.#publicOrigins, origin)
  }
}
