import { randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { type Clock, toSeconds } from '../clock.js'
import { detach } from '../text.js'
import { signJwt, verifyJwt } from './jwt.js'
import type { KeyRing } from './key-ring.js'

export interface Subject {
  sub: string
  npub: string
  aud: string
  roles: readonly string[]
  sid: string | undefined
  amr?: string[] | undefined
  /** Only in the token of an app that speaks OpenID Connect. */
  client_id?: string | undefined
  scope?: string | undefined
}

export interface AccessClaims extends Subject {
  iss: string
  iat: number
  exp: number
  jti: string
}

const MAX_VERIFIED = 10_000
const MAX_VERIFIED_CHARACTERS = 10_000_000

/** Part of the signature. A map finds it much faster than the whole token. */
const tailOf = (token: string): string => token.slice(-32)

interface Verified {
  token: string
  claims: AccessClaims
  kid: string | undefined
}

export class AccessTokens {
  /** Spares only the signature check, whose result cannot change. All else is asked at each use. */
  readonly #verified = new LRUCache<string, Verified>({
    max: MAX_VERIFIED,
    maxSize: MAX_VERIFIED_CHARACTERS,
    sizeCalculation: ({ token }) => token.length,
  })

  constructor(
    private readonly keys: KeyRing,
    private readonly issuer: string,
    /** In seconds. */
    readonly ttl: number,
    private readonly clock: Clock,
  ) {}

  issue(subject: Subject): Promise<string> {
    const iat = toSeconds(this.clock())
    return signJwt(this.keys, { iss: this.issuer, ...subject, iat, exp: iat + this.ttl, jti: randomUUID() })
  }

  /** The claims of an access token that this service issued, whether or not it has expired. */
  async read(token: string): Promise<AccessClaims | undefined> {
    const known = this.#verified.get(tailOf(token))
    const verified = known?.token === token ? known : await this.#verify(token)
    return this.keys.published().some(({ kid }) => kid === verified?.kid) ? verified?.claims : undefined
  }

  async #verify(token: string): Promise<Verified | undefined> {
    const { claims, kid } = (await verifyJwt(this.keys, this.issuer, token)) ?? {}
    // An id_token has no roles.
    if (!claims?.roles) return undefined
    const verified = { token: detach(token), claims: claims as unknown as AccessClaims, kid }
    this.#verified.set(tailOf(verified.token), verified)
    return verified
  }
}
