// X-Auth-Jwt, by which a protected app can tell that the identity headers come from the service.
import { LRUCache } from 'lru-cache'
import type { Identity } from '../../access/identity.js'
import type { Caller, HolderKind } from '../../core/sessions/authenticate.js'
import { signJwt } from '../../core/tokens/jwt.js'
import { methodsOf } from '../../core/tokens/token-answer.js'
import type { Parts } from '../../parts.js'
import { toSeconds } from '../../util/clock.js'
import { detach } from '../../util/text.js'

/** In seconds. */
const JWT_TTL_SECONDS = 300
/** One is sent with at least a minute left, and some more for the way. */
const SENT_FOR = 230_000
/** Enough for about 65,000 of them. */
const MAX_BYTES = 96 * 2 ** 20

interface Signed {
  jwt: string | Promise<string>
  at: number
  /** All that it was made from. */
  basis: string
}

/** Signing one for each request would cost many times the check itself, so each is sent again while it is still true. */
export class IdentityJwts {
  readonly #signed = new LRUCache<string, Signed>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ basis }) => 1000 + 3 * basis.length,
  })

  constructor(private readonly parts: Pick<Parts, 'config' | 'clock' | 'keys' | 'policy'>) {}

  for(
    origin: string,
    { pubkey, roles, session, customClaims }: Caller<HolderKind>,
    { npub, username, email, keyless }: Identity,
  ): string | Promise<string> {
    const { config, clock, keys, policy } = this.parts
    const end = policy.endOf(pubkey) ?? Infinity
    const amr = methodsOf(session?.record.passkey)
    const key = `${pubkey}${amr ? '+' : ' '}${origin}`
    const basis = `${keys.signing().kid} ${roles.join()} ${username} ${email} ${keyless} ${end} ${JSON.stringify(customClaims)}`
    const at = clock()
    const known = this.#signed.get(key)
    if (known?.basis === basis && at >= known.at && at - known.at < SENT_FOR) return known.jwt

    const iat = toSeconds(at)
    // With no "roles" and no "auth_time", so that no release takes it for an access token or a hint.
    const claims = {
      ...customClaims,
      iss: config.publicUrl,
      aud: origin,
      sub: pubkey,
      npub,
      groups: roles,
      preferred_username: username,
      email,
      iat,
      exp: Math.min(iat + JWT_TTL_SECONDS, end),
      amr,
      keyless,
    }
    const signing = signJwt(keys, claims)
    const signed: Signed = { jwt: signing, at, basis }
    this.#signed.set(detach(key), signed)
    signing.then(
      (jwt) => (signed.jwt = detach(jwt)),
      () => this.#signed.delete(key),
    )
    return signing
  }
}
