import { hash, randomUUID } from 'node:crypto'
import type { JWTPayload } from 'jose'
import { LRUCache } from 'lru-cache'
import { type Clock, toSeconds } from '../../util/clock.js'
import { Recent } from '../../util/recent.js'
import { signJwt, verifyJwt } from './jwt.js'
import type { KeyRing } from './signing-key.js'

export interface Subject {
  sub: string
  npub: string
  aud: string
  roles: readonly string[]
  sid: string | undefined
  amr?: string[] | undefined
  keyless?: true | undefined
  /** Only in the token of an app that speaks OpenID Connect. */
  client_id?: string | undefined
  scope?: string | undefined
}

interface AccessClaims extends Subject {
  iss: string
  iat: number
  exp: number
  jti: string
}

/** The claims by which a token is authenticated, and the key that signed it. */
export interface TokenFacts
  extends Pick<AccessClaims, 'sub' | 'sid' | 'aud' | 'exp' | 'client_id' | 'scope'> {
  kid: string
}

/** The service's other JWTs, such as an id_token, have no `roles`. */
function isAccessToken(claims: JWTPayload | undefined): claims is JWTPayload & AccessClaims {
  return claims?.roles !== undefined
}

/** Each takes about 400 bytes. */
const MAX_VERIFIED = 200_000

/** Its caches spare only work whose result cannot change. The key, the expiry and the session are checked each time. */
export class AccessTokens {
  /** By the token's hash. */
  readonly #verified = new LRUCache<string, TokenFacts>({ maxSize: MAX_VERIFIED, sizeCalculation: () => 1 })
  readonly #recent: Recent<TokenFacts>

  constructor(
    private readonly keys: KeyRing,
    private readonly issuer: string,
    /** In seconds. */
    private readonly ttl: number,
    private readonly clock: Clock,
  ) {
    this.#recent = new Recent(clock)
  }

  /** Gives the token, and its life in seconds. It expires by the second `notAfter`. */
  async issue(subject: Subject, notAfter = Infinity): Promise<{ token: string; life: number }> {
    const iat = toSeconds(this.clock())
    const exp = Math.min(iat + this.ttl, notAfter)
    return {
      token: await signJwt(this.keys, { iss: this.issuer, ...subject, iat, exp, jti: randomUUID() }),
      life: exp - iat,
    }
  }

  /** Undefined unless this is an access token that the service issued. It may have expired. */
  async read(token: string): Promise<TokenFacts | undefined> {
    let facts = this.#recent.get(token)
    if (!facts) {
      const digest = hash('sha256', token, 'base64')
      // The oldest tokens expire first, so a use need not move one up.
      const verified = this.#verified.peek(digest) ?? (await this.#verify(token, digest))
      if (verified) this.#recent.note(token, () => verified)
      facts = verified
    }
    return this.keys.published().some(({ kid }) => kid === facts?.kid) ? facts : undefined
  }

  async #verify(token: string, digest: string): Promise<TokenFacts | undefined> {
    const { claims, kid } = (await verifyJwt(this.keys, this.issuer, token)) ?? {}
    if (!kid || !isAccessToken(claims)) return undefined
    const { sub, sid, aud, exp, client_id, scope } = claims
    const facts = { sub, sid, aud, exp, client_id, scope, kid }
    this.#verified.set(digest, facts)
    return facts
  }
}
