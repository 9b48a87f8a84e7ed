// Personal tokens let a script through forward auth, as their owner, at one app. auth/judge.ts decides on them.

import { notSignedIn } from '../../auth/judge.js'
import type { Parts } from '../../auth/parts.js'
import { changeRoster } from '../../auth/roster-changes.js'
import type { SignIn } from '../../auth/session-kinds.js'
import { fingerprint, newPersonalToken } from '../../auth/session-secrets.js'
import { hasJustUsedPasskey } from '../../auth/sign-in.js'
import { toSeconds } from '../../clock.js'
import { Refusal } from '../../errors.js'
import { withEntry, withToken } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { DAY, invalid, readCount, readText, requireOnly } from '../../roster/fields.js'
import { newId } from '../../roster/lineage.js'
import { parseUrl } from '../../text.js'

export interface NewToken {
  id: string
  token: string
  expires_at: number
}

/** With `signIn` it is the user's own doing, and otherwise the operator's. */
export async function makeToken(
  parts: Parts,
  pubkey: string,
  fields: Fields,
  signIn?: SignIn,
): Promise<NewToken> {
  requireOnly(fields, ['app', 'name', 'expires_in'])
  const name = readText(fields, 'name')
  if (!name) throw invalid('name', 'give the token a name, such as "backup script"')
  const app = parseUrl(String(fields.app).trim())?.origin ?? ''
  if (!parts.config.origins.includes(app)) throw invalid('app', 'it must be PUBLIC_URL or one of APP_URLS')
  const created_at = toSeconds(parts.clock())
  const expires_at = created_at + readCount(fields, 'expires_in', 90 * DAY, 365 * DAY)
  const [id, token] = [newId(), newPersonalToken()]
  const maker = signIn ? { passkey: signIn.record.passkey } : { by_operator: true as const }

  await changeRoster(parts, { action: 'make token', pubkey, id, user: signIn?.pubkey }, (roster, policy) => {
    if (!policy.mayHoldToken(pubkey))
      throw new Refusal(
        'conflict',
        'This key may not hold a token. It must be listed, be let in, and have one of personal_token_roles.',
      )
    if (signIn && !mayMakeToken({ ...parts, policy }, signIn))
      throw new Refusal(
        'access_denied',
        'Sign in with your passkey again, then make the token within 5 minutes.',
      )
    return withToken(
      roster,
      pubkey,
      { id, hash: fingerprint(token), name, app, created_at, expires_at, ...maker },
      created_at,
    )
  })
  // A "Sign out everywhere" that ran meanwhile may have looked for tokens too early.
  if (signIn && !(await parts.sessions.find(signIn))) {
    await revokeToken(parts, pubkey, id, pubkey).catch(() => undefined)
    throw notSignedIn()
  }
  await parts.roster.spread()
  return { id, token, expires_at }
}

/** A token outlasts a sign-in, so a guarded key's stolen cookie must not be enough to make one. */
export function mayMakeToken(parts: Pick<Parts, 'policy' | 'clock'>, signIn: SignIn): boolean {
  return !parts.policy.isGuarded(signIn.pubkey) || hasJustUsedPasskey(parts, signIn)
}

export function revokeToken(parts: Parts, pubkey: string, id: string, user?: string): Promise<void> {
  return changeRoster(parts, { action: 'revoke token', pubkey, id, user }, (roster, policy) => {
    const tokens = policy.tokensOf(pubkey).filter((token) => token.id !== id)
    if (tokens.length < policy.tokensOf(pubkey).length) return withEntry(roster, pubkey, { tokens })
    throw new Refusal('not_found', 'This key has no token with that id.')
  })
}
