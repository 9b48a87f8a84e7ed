import type { OAuthClient } from '../../core/access.js'
import type { App } from '../apps/origins.js'

import type { Claims } from '../parse-claims.js'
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
  /** Defaults for all its users. */
  claims: Claims | undefined
}

/** The apps that may use OpenID Connect. Asked at every use, so an edit reaches open grants. */
export class Clients {
  #byId: ReadonlyMap<string, Client> = new Map()
  #publicOrigins: string[] = []

  replaceAll(byId: ReadonlyMap<string, Client>): void {
    const uris = [...byId.values()].flatMap((client) => (client.secret ? [] : client.redirectUris))
    this.#byId = byId
    this.#publicOrigins = [...new Set(uris.map((uri) => new URL(uri).origin))]
  }

  /** A new map for each edit of the file. */
  get byId(): ReadonlyMap<string, Client> {
    return this.#byId
  }

  get(id: string | undefined): Client | undefined {
    return this.#byId.get(id ?? '')
  }

  /** Whether a public client's pages are at this origin. */
  hasPublicOrigin(origin: string): boolean {
    // A custom scheme's origin is "null", which any sandboxed page can send.
    return origin !== 'null' && isRegistered(this.#publicOrigins, origin)
  }
}
