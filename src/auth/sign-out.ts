import { Refusal } from '../errors.js'
import type { Verdict } from './judge.js'
import { isSignedIn } from './judge.js'
import type { Parts } from './parts.js'
import { browserOf, everything } from './sessions.js'

/** "Sign out everywhere", whoever asks for it. */
export async function signOutEverywhere(parts: Parts, pubkey: string): Promise<void> {
  await parts.sessions.end(pubkey, everything)
}

/** Ends the holder's own browser or, with `isEverywhere`, all that their key has. */
export async function signOutHolder(parts: Parts, holder: Verdict, isEverywhere: boolean): Promise<void> {
  const { pubkey, session } = holder
  if (isEverywhere && isSignedIn(holder)) return signOutEverywhere(parts, pubkey)
  if (session) await parts.sessions.end(pubkey, browserOf(session))
  if (isEverywhere)
    throw new Refusal(
      'invalid_token',
      'This session had no right to end the others, so only it has ended. Sign in again, then sign out everywhere.',
    )
}
