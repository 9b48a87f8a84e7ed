import { randomUUID } from 'node:crypto'
import { type Clock, toSeconds } from '../clock.js'
import { signJwt, verifyJwt } from './jwt.js'
import type { KeyRing } from './key-ring.js'

export interface Subject {
  sub: string
  npub: string
  aud: string
  roles: readonly string[]
  sid: string | undefined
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

export class AccessTokens {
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

  /** The claims of an access token that this service issued and that has not expired. Else undefined. */
  async read(token: string): Promise<AccessClaims | undefined> {
    const claims = (await verifyJwt(this.keys, this.issuer, token))?.claims as AccessClaims | undefined
    // An id_token has no roles.
    return claims?.roles && claims.exp > toSeconds(this.clock()) ? claims : undefined
  }
}
