import { type KeyObject, randomUUID } from 'node:crypto'
import { errors, type JWSHeaderParameters, jwtVerify, SignJWT } from 'jose'
import { type Clock, toSeconds } from '../clock.js'
import type { KeyRing } from './key-ring.js'

export interface Subject {
  sub: string
  npub: string
  aud: string
  roles: readonly string[]
  sid: string | undefined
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
    const { alg, kid, privateKey } = this.keys.signing()
    const iat = toSeconds(this.clock())
    return new SignJWT({ iss: this.issuer, ...subject, iat, exp: iat + this.ttl, jti: randomUUID() })
      .setProtectedHeader({ alg, kid, typ: 'JWT' })
      .sign(privateKey)
  }

  /** The claims of a token that this service issued and that has not expired. Else undefined. */
  async read(token: string): Promise<AccessClaims | undefined> {
    try {
      const { payload } = await jwtVerify<AccessClaims>(token, (header) => this.#keyFor(header), {
        issuer: this.issuer,
        requiredClaims: ['sub', 'aud', 'exp'],
        currentDate: new Date(this.clock()),
      })
      return payload
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined
      throw error
    }
  }

  // The key decides the algorithm. A token's header may only agree with it.
  #keyFor({ kid, alg }: JWSHeaderParameters): KeyObject {
    const key = this.keys.published().find((known) => known.kid === kid && known.alg === alg)
    if (!key) throw new errors.JWKSNoMatchingKey()
    return key.publicKey
  }
}
