// Passes the one record of each change on to the history and the webhook.

import { randomBytes } from 'node:crypto'
import { chosenNameOf } from '../../access/identity.js'
import type { Parts } from '../../parts.js'
import type { ChangeRecord } from '../../roster/changes/change-record.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import { eventId, rosterImportEvent } from '../../roster/history/events.js'
import { toSeconds } from '../../util/clock.js'
import { causeOf, Refusal } from '../../util/errors.js'
import { openWebhook, postEvent } from './webhook.js'

const ARRIVALS = ['join', 'accept invitation', 'recover']
const IMPORT_CLAIM_TTL_MS = 600_000

export function recordChanges(parts: Parts): void {
  const { journal, history, policy, roster, store, clock } = parts
  const ownTail = randomBytes(3).toString('hex')
  let last = { at: 0, count: 0 }

  /** They go up within this process, even if its clock stands still or goes back. */
  function nextId(): string {
    last =
      clock() > last.at || last.count === 0xffff
        ? { at: Math.max(clock(), last.at + 1), count: 0 }
        : { ...last, count: last.count + 1 }
    return eventId(last.at, last.count.toString(16).padStart(4, '0') + ownTail)
  }

  function eventOf(
    { action, by, id: subject }: ChangeRecord,
    { pubkey, before, after }: Pick<ChangeRecord, 'pubkey' | 'before' | 'after'>,
  ): HistoryEvent {
    const name =
      pubkey &&
      (chosenNameOf(policy, pubkey) ?? ((before.name ?? before.username ?? undefined) as string | undefined))
    return {
      id: nextId(),
      at: toSeconds(clock()),
      action,
      by,
      pubkey: pubkey ?? null,
      name,
      subject,
      before,
      after,
    }
  }

  journal.changed.on(async (change) => {
    const rows = change.rows?.map((row) => eventOf(change, row)) ?? []
    const event = eventOf(change, change)
    const shelf = change.own ? (ARRIVALS.includes(change.action) ? 'arrivals' : 'own') : 'changes'
    // What cannot be saved now is held, and the task that saves it later reports why.
    await Promise.allSettled([
      history.add(shelf, [event]),
      history.add('rows', rows),
      postEvent(parts, event, change.own === true),
    ])
  })

  // The command has put it in the history. Every replica notices it, and the first one tells of it.
  roster.imported.on(async ({ before, after }) => {
    const event = rosterImportEvent(before, after, clock())
    const isFirst = await store
      .replaceRecord(`import:${after.revision}`, undefined, '1', IMPORT_CLAIM_TTL_MS)
      .catch(() => true)
    if (!isFirst) return
    parts.log.info(
      {
        action: event.action,
        by: event.by,
        revision: after.revision,
        before: event.before,
        after: event.after,
      },
      'Roster changed.',
    )
    await postEvent(parts, event, false)
  })
  openWebhook(parts)
  roster.whenInUse(() => parts.repeater.every(1000, () => saveHistory(parts)))
}

async function saveHistory({ history }: Parts): Promise<void> {
  await history.save().catch((error) => {
    if (!(error instanceof Refusal))
      throw new Error(`DATA_DIR: cannot write the history (${causeOf(error)}). The log has the same facts.`)
  })
}
