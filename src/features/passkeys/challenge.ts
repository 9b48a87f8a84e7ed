// A challenge is sealed into a cookie, and stored only once it has been answered. So it is good in one browser
// and on any replica, and a phisher's signatures can neither fill the store nor displace it.

import { seal, unseal } from '../../access/seal.js'
import { randomKey } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { challengeOf } from '../oidc/codes.js'

export const PROMPT_TIMEOUT_MS = 300_000
/** Longer than the prompt, which begins only when the user presses its button. */
const CHALLENGE_TTL_SECONDS = 600
/** The steps that no signature comes before. */
const KEYLESS_STEPS = ['discover', 'join', 'recover'] as const
export type KeylessStep = (typeof KEYLESS_STEPS)[number]
export const isKeylessStep = (step: string): step is KeylessStep =>
  KEYLESS_STEPS.includes(step as KeylessStep)
const PURPOSE = 'passkey challenge'

export interface Challenge {
  /** Empty where only the answer can tell. */
  pubkey: string
  /** To use a passkey for a sign-in or to confirm a press, or to create one by a link or from the account page. */
  step: 'use' | 'confirm' | 'link' | 'add' | KeylessStep
  /** The hash of that link, or the id of that sign-in. */
  basis: string
  issuedAt: number
  /** What the authenticator signs. */
  text: string
}

export function issueChallenge(
  { keys, clock }: Parts,
  { pubkey, step, basis }: Omit<Challenge, 'issuedAt' | 'text'>,
): { cookie: string; text: string } {
  const cookie = seal(keys, PURPOSE, [pubkey, step, basis, toSeconds(clock()), randomKey()])
  return { cookie, text: challengeOf(cookie) }
}

export function readChallenge({ keys, clock }: Parts, cookie = ''): Challenge {
  const [pubkey = '', step, basis = '', issuedAt] = unseal(keys, PURPOSE, cookie) ?? []
  if (!step || toSeconds(clock()) - Number(issuedAt) >= CHALLENGE_TTL_SECONDS)
    throw new Refusal(
      'invalid_grant',
      t(
        'The passkey step began over 10 minutes ago, or not in this browser, or your browser refuses cookies. Start again.',
      ),
    )
  return {
    pubkey,
    step: step as Challenge['step'],
    basis,
    issuedAt: Number(issuedAt),
    text: challengeOf(cookie),
  }
}

/** Like an event, it is also refused if the store may have forgotten its use. */
export async function useChallenge({ store }: Parts, { text, issuedAt }: Challenge): Promise<void> {
  if ((await store.claim(`passkey:${text}`, issuedAt, 2 * CHALLENGE_TTL_SECONDS * 1000)) !== 'claimed')
    throw new Refusal('invalid_grant', t('This passkey step has already been used. Start again.'))
}
