import { unescape as percentDecode } from 'node:querystring'
import { isOneOfSecrets } from '../../util/secrets.js'
import type { App } from '../apps/apps.js'
import type { Claims } from '../parse-claims.js'
import { isRegistered } from './redirect-uris.js'

export interface Client extends App {
  /** Undefined for a public client. */
  secret: string | undefined
  redirectUris: string[]
  postLogoutUris: string[]
  /** Where it is told of a sign-out. */
  logoutUri: string | undefined
  /** It would end all of a user's sessions if a logout token with a `sid` had a `sub` too. */
  wantsSidOnly: boolean
  /** Where users open it. */
  url: string | undefined
  audience: string
  /** What it gets from users' Nostr profiles. */
  profile: string[]
  /** Defaults for all its users. */
  claims: Claims | undefined
}

export interface ClientCredentials {
  basic: { user: string; password: string } | undefined
  id: string | undefined
  secret: string | undefined
}

/** OAuth clients form-encode what they send by Basic, and curl and many apps do not. */
export function spellingsOf(text: string): string[] {
  return [text, percentDecode(text), percentDecode(text.replaceAll('+', ' '))]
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

  /** The client that the credentials prove. A public client is proved by its id alone. */
  authenticate({ basic, id, secret }: ClientCredentials): Client | undefined {
    const client = this.get(basic?.user ? percentDecode(basic.user) : id)
    if (!client || client.id !== (id ?? client.id)) return undefined
    const expected = client.secret
    const given = [secret ?? '', ...spellingsOf(basic?.password ?? '')]
    return !expected || given.some((candidate) => isOneOfSecrets([expected], candidate)) ? client : undefined
  }

  /** Whether a public client's pages are at this origin. */
  hasPublicOrigin(origin: string): boolean {
    // A custom scheme's origin is "null", which any sandboxed page can send.
    return origin !== 'null' && isRegistered(this.#publicOrigins, origin)
  }
}
