// How the outbox tells a client of a sign-out (OpenID Connect Back-Channel Logout, 2.4).

import { randomUUID } from 'node:crypto'
import { signJwt } from '../../core/tokens/jwt.js'
import type { Channel } from '../../outbox/notices.js'
import type { Parts } from '../../parts.js'
import { toSeconds } from '../../util/clock.js'

const EVENT = 'http://schemas.openid.net/event/backchannel-logout'
/** In seconds. Immich takes none that is older. */
const TOKEN_TTL_SECONDS = 120
export const LOGOUT = 'logout'

export interface LogoutNotice {
  pubkey: string
  /** Without one, it ends all of the key's sessions at the client. */
  sid?: string
}

export function logoutChannel({ config, clock, keys, clients, journal }: Parts): Channel<LogoutNotice> {
  return {
    // A new token for each attempt, since clients refuse one that is old or that they have seen.
    async write(aud, { pubkey, sid }) {
      const client = clients.get(aud)
      if (!client?.logoutUri) return undefined
      const iat = toSeconds(clock())
      const sub = sid && client.wantsSidOnly ? undefined : pubkey
      const claims = {
        iss: config.publicUrl,
        aud,
        iat,
        exp: iat + TOKEN_TTL_SECONDS,
        jti: randomUUID(),
        sub,
        sid,
        events: { [EVENT]: {} },
      }
      return {
        url: client.logoutUri,
        headers: { 'content-type': 'application/x-www-form-urlencoded' },
        body: String(new URLSearchParams({ logout_token: await signJwt(keys, claims, 'logout+jwt') })),
      }
    },
    report(client, { pubkey }, { outcome, status, reason }) {
      // Nextcloud answers 400 when it has no such session, and Synapse to a token with no sid.
      const level = reason && status !== 400 ? 'warn' : 'info'
      journal.record({ action: 'tell client', client, pubkey, outcome, reason }, 'back-channel logout', level)
    },
  }
}
