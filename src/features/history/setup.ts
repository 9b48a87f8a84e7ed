import type { Parts } from '../../parts.js'
import { ignoreRefusal } from '../../util/errors.js'
import { openWebhook } from './webhook.js'

const FOLLOW_UP_EVERY_MS = 250

/** Starts the history and the webhook, as far as this service has a use for them. */
export async function startHistory(parts: Parts): Promise<void> {
  const { history, journal, roster, repeater } = parts
  openWebhook(parts)
  history.erased.on(() => compactCopies(parts).catch(ignoreRefusal))
  // A ledger keeps itself in step from its first sync on.
  const keepInStep = (): Promise<void> => history.sync().catch(ignoreRefusal)
  for (const { file } of history.ledgers) if (await file.exists()) void keepInStep()
  roster.whenInUse(() => {
    void keepInStep()
    repeater.every(FOLLOW_UP_EVERY_MS, () => journal.followUp())
  })
}

/** A ledger's file keeps outdated lines for a while, and those may name a key that has been erased. */
export async function compactCopies({ history, outbox, waiting }: Parts): Promise<void> {
  for (const ledger of [...history.ledgers, outbox.ledger, waiting]) {
    await ledger.sync(true)
    ledger.file.compact()
    await ledger.sync()
  }
}
