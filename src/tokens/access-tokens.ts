import { randomUUID } from 'node:crypto'
import { SignJWT } from 'jose'
import { type Clock, toSeconds } from '../clock.js'
import type { KeyRing } from './key-ring.js'

export interface Subject {
  sub: string
  npub: string
  aud: string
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
}
