import { Refusal } from '../errors.js'
import { withEntry } from '../roster/edits.js'
import type { Verdict } from './judge.js'
import { provesKey } from './judge.js'
import type { Parts } from './parts.js'
import { changeRoster } from './roster-changes.js'
import { browserOf, everything } from './sessions.js'

/**
 * "Sign out everywhere", at the request of the key `by` or else of the operator. The sessions end first, so that none
 * of them can make another token.
 */
export async function signOutEverywhere(parts: Parts, pubkey: string, by?: string): Promise<void> {
  const { policy, roster, sessions } = parts
  await sessions.end(pubkey, everything)
  const mayHaveUnseen =
    (policy.needsRoster || policy.roster.revision > 0) &&
    !(await roster.refresh()) &&
    policy.mayHoldToken(pubkey)
  // A stranger's sign-out takes no place among the waiting changes.
  if (policy.tokensOf(pubkey).length === 0 && !mayHaveUnseen) return
  await changeRoster(parts, { action: 'revoke all tokens', pubkey, user: by }, (before) =>
    before.keys.get(pubkey)?.tokens ? withEntry(before, pubkey, { tokens: [] }) : before,
  ).catch((error: Refusal) => {
    throw new Refusal(
      error.code,
      `The sessions have ended, but the personal tokens are not revoked. ${error.message}`,
    )
  })
}

/** Ends the holder's own browser or, with `isEverywhere`, all that their key has. */
export async function signOutHolder(parts: Parts, holder: Verdict, isEverywhere: boolean): Promise<void> {
  const { pubkey, session } = holder
  if (isEverywhere && provesKey(holder)) return signOutEverywhere(parts, pubkey, pubkey)
  if (session) await parts.sessions.end(pubkey, browserOf(session))
  if (isEverywhere)
    throw new Refusal(
      'invalid_token',
      'This session had no right to end the others, so only it has ended. Sign in again, then sign out everywhere.',
    )
}
