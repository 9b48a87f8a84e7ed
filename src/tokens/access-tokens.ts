import { hash, randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { type Clock, toSeconds } from '../clock.js'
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

/** Each takes about 100 bytes. */
const MAX_VERIFIED = 200_000

export class AccessTokens {
  /** The key that signed each token, by the token's hash. It spares only the signature check, whose result cannot change. */
  readonly #verified = new LRUCache<string, string>({ maxSize: MAX_VERIFIED, sizeCalculation: () => 1 })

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
    const digest = hash('sha256', token, 'base64')
    const kid = this.#verified.get(digest) ?? (await this.#verify(token, digest))
    if (!this.keys.published().some((key) => key.kid === kid)) return undefined
    const payload = token.slice(token.indexOf('.') + 1, token.lastIndexOf('.'))
    return JSON.parse(Buffer.from(payload, 'base64url').toString())
  }

  async #verify(token: string, digest: string): Promise<string | undefined> {
    const { claims, kid } = (await verifyJwt(this.keys, this.issuer, token)) ?? {}
    // An id_token has no roles.
    if (!claims?.roles || !kid) return undefined
    this.#verified.set(digest, kid)
    return kid
  }
}
