import { hash, randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { type Clock, toSeconds } from '../clock.js'
import { detach } from '../text.js'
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

export interface AccessClaims extends Subject {
  iss: string
  iat: number
  exp: number
  jti: string
}

/** Each takes about 100 bytes. */
const MAX_VERIFIED = 200_000
/** Each takes about 2 KB. */
const MAX_DECODED = 4000
const DECODED_LIFE = 60_000

/** Part of the signature. A map finds it much faster than the whole token. */
const tailOf = (token: string): string => token.slice(-32)

interface Decoded {
  token: string
  claims: AccessClaims
  kid: string
}

/** Its two caches spare only work whose result cannot change. The key, the expiry and the session are judged each time. */
export class AccessTokens {
  /** The key that signed each token, by the token's hash. */
  readonly #verified = new LRUCache<string, string>({ maxSize: MAX_VERIFIED, sizeCalculation: () => 1 })
  /** Filled and then emptied whole, since evicting would cost more than it saves once it is too small. */
  readonly #decoded = new Map<string, Decoded>()
  #emptiedAt = 0

  constructor(
    private readonly keys: KeyRing,
    private readonly issuer: string,
    /** In seconds. */
    private readonly ttl: number,
    private readonly clock: Clock,
  ) {}

  /** Gives the token, and its life in seconds. It expires by the second `notAfter`. */
  async issue(subject: Subject, notAfter = Infinity): Promise<{ token: string; life: number }> {
    const iat = toSeconds(this.clock())
    const exp = Math.min(iat + this.ttl, notAfter)
    return {
      token: await signJwt(this.keys, { iss: this.issuer, ...subject, iat, exp, jti: randomUUID() }),
      life: exp - iat,
    }
  }

  /** The claims of an access token that this service issued, whether or not it has expired. */
  async read(token: string): Promise<AccessClaims | undefined> {
    const known = this.#decoded.get(tailOf(token))
    const decoded = known?.token === token ? known : await this.#decode(token)
    return this.keys.published().some(({ kid }) => kid === decoded?.kid) ? decoded?.claims : undefined
  }

  async #decode(token: string): Promise<Decoded | undefined> {
    const digest = hash('sha256', token, 'base64')
    const kid = this.#verified.get(digest) ?? (await this.#verify(token, digest))
    if (!kid) return undefined
    const payload = token.slice(token.indexOf('.') + 1, token.lastIndexOf('.'))
    const decoded = { token, kid, claims: JSON.parse(Buffer.from(payload, 'base64url').toString()) }
    if (this.clock() - this.#emptiedAt > DECODED_LIFE) {
      this.#decoded.clear()
      this.#emptiedAt = this.clock()
    }
    if (this.#decoded.size < MAX_DECODED) {
      decoded.token = detach(token)
      this.#decoded.set(tailOf(decoded.token), decoded)
    }
    return decoded
  }

  async #verify(token: string, digest: string): Promise<string | undefined> {
    const { claims, kid } = (await verifyJwt(this.keys, this.issuer, token)) ?? {}
    // An id_token has no roles.
    if (!claims?.roles || !kid) return undefined
    this.#verified.set(digest, kid)
    return kid
  }
}
