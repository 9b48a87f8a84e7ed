import { hash, randomUUID } from 'node:crypto'
import type { JWTPayload } from 'jose'
import { LRUCache } from 'lru-cache'
import { type Clock, toSeconds } from '../../util/clock.js'
import { Recent } from '../../util/recent.js'
import type { Claims } from '../access.js'
import type { CoreConfig } from '../config/config.js'
import { signJwt, verifyJwt } from './jwt.js'
import type { KeyRing } from './signing-key.js'

/** The client that got a token by an exchange, and any that did so before it (RFC 8693, 4.1). */
export interface Act {
  sub: string
  act?: Act | undefined
}

export interface Subject {
  sub: string
  npub: string
  aud: string
  roles: readonly string[]
  sid: string | undefined
  amr?: string[] | undefined
  keyless?: true | undefined
  /** A client's id or, with TOKEN_TYPE=at+jwt, the origin that a login was signed for. */
  client_id?: string | undefined
  scope?: string | undefined
  act?: Act | undefined
}

interface AccessClaims extends Subject {
  iss: string
  iat: number
  exp: number
  jti: string
}

/** The claims of a token that cannot go out of date, and the key that signed it. */
export interface TokenFacts extends Omit<AccessClaims, 'iss' | 'roles' | 'keyless'> {
  kid: string
}

/** The service's other JWTs, such as an id_token, have no `roles`. */
function isAccessToken(claims: JWTPayload | undefined): claims is JWTPayload & AccessClaims {
  return claims?.roles !== undefined
}

/** The OAuth client that a token was issued to. A client's id has no slash, and an origin has. */
export function clientIdOf({ client_id }: TokenFacts): string | undefined {
  return client_id?.includes('/') ? undefined : client_id
}

/** Each takes about 600 bytes. */
const MAX_VERIFIED = 120_000

/** Its caches spare only work whose result cannot change. The key, the expiry and the session are checked each time. */
export class AccessTokens {
  /** By the token's hash. */
  readonly #verified = new LRUCache<string, TokenFacts>({ maxSize: MAX_VERIFIED, sizeCalculation: () => 1 })
  readonly #recent: Recent<TokenFacts>

  constructor(
    private readonly keys: KeyRing,
    private readonly config: Pick<CoreConfig, 'publicUrl' | 'tokenTtl' | 'tokenType'>,
    private readonly clock: Clock,
  ) {
    this.#recent = new Recent(clock)
  }

  /** Gives the token, and its life in seconds. It expires by the second `notAfter`. */
  async issue(
    subject: Subject,
    notAfter = Infinity,
    customClaims?: Claims,
  ): Promise<{ token: string; life: number }> {
    const { publicUrl: iss, tokenTtl, tokenType } = this.config
    const iat = toSeconds(this.clock())
    const exp = Math.min(iat + tokenTtl, notAfter)
    const claims = { ...customClaims, iss, ...subject, iat, exp, jti: randomUUID() }
    return { token: await signJwt(this.keys, claims, tokenType), life: exp - iat }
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
    const { claims, kid } = (await verifyJwt(this.keys, this.config.publicUrl, token)) ?? {}
    if (!kid || !isAccessToken(claims)) return undefined
    const { sub, npub, aud, sid, amr, client_id, scope, act, iat, exp, jti } = claims
    const facts = { sub, npub, aud, sid, amr, client_id, scope, act, iat, exp, jti, kid }
    this.#verified.set(digest, facts)
    return facts
  }
}
