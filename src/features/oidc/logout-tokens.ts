// How the outbox tells a client of a sign-out (OpenID Connect Back-Channel Logout, 2.4).

import { randomUUID } from 'node:crypto'
import { signJwt } from '../../core/tokens/jwt.js'
import { type Channel, deliver, type Notice } from '../../outbox/channel.js'
import type { Parts } from '../../parts.js'
import { toSeconds } from '../../util/clock.js'

const EVENT = 'http://schemas.openid.net/event/backchannel-logout'
/** Immich takes none that is older. */
const TOKEN_TTL_SECONDS = 120
export const LOGOUT = 'logout'

export interface LogoutNotice extends Notice {
  pubkey: string
  /** Without one, it ends all of the key's sessions at the client. */
  sid?: string | undefined
}

export function logoutChannel({ config, clock, keys, clients, journal }: Parts): Channel<LogoutNotice> {
  return {
    triesFor: 3_600_000,
    parallel: 8,
    // A new token for each attempt, since clients refuse one that is old or that they have seen.
    async send({ to: aud, pubkey, sid }) {
      const client = clients.get(aud)
      if (!client?.logoutUri) return { outcome: 'failed', reason: 'this replica has no address for it' }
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
      const body = String(new URLSearchParams({ logout_token: await signJwt(keys, claims, 'logout+jwt') }))
      const headers = { 'content-type': 'application/x-www-form-urlencoded' }
      return deliver({ url: client.logoutUri, headers, body }, clock())
    },
    report({ to: client, pubkey }, { outcome, status, reason }) {
      // Nextcloud answers 400 when it has no such session, and Synapse to a token with no sid.
      const level = reason && status !== 400 ? 'warn' : 'info'
      journal.record({ action: 'tell client', client, pubkey, outcome, reason }, 'back-channel logout', level)
    },
  }
}
