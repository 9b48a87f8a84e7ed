// What a loss does to a key's sessions. Most of them are refused already. This keeps them from coming back.

import type { Core } from '../../core/core.js'
import type { Loss } from './losses.js'

type Needs = Pick<Core, 'sessions' | 'store' | 'clock'>

export async function endWhatIsLost(parts: Needs, loss: Loss): Promise<void> {
  const { pubkey, passkeys } = loss
  // Under "default: allow" it would stay signed in, where the list of members no longer shows it.
  // The loss itself has told the clients of the key as a whole.
  if (loss.isRemoved)
    await parts.sessions.endAll(pubkey, {
      isImposed: true,
      notifyAllClients: false,
      alreadyTold: loss.clients,
    })
  if (passkeys.length > 0)
    await parts.sessions.end(pubkey, ({ record }) => passkeys.includes(record.passkey ?? ''), {
      isImposed: true,
    })
  if (loss.isNewlyGuarded) await shutOut(parts, pubkey)
  if (loss.isLeftToDefault) await markUnlisted(parts, pubkey)
}

/** They are marked and not ended, so that a refresh can still say that a passkey is needed. */
export async function shutOut({ sessions }: Needs, pubkey: string): Promise<void> {
  for (const session of await sessions.list(pubkey))
    if (!session.record.passkey && !session.record.isShutOut)
      await sessions.amend(session, () => ({ isShutOut: true }))
}

/** Only the store's index can find such a key when the default no longer lets it in. */
async function markUnlisted({ sessions, store, clock }: Needs, pubkey: string): Promise<void> {
  for (const session of await sessions.list(pubkey))
    await store.markUnlisted(session, Math.max(1, session.record.expiresAt - clock()))
}
