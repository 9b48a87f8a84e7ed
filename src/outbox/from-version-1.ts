// Takes over what release 0.5 left waiting in Redis: five lanes, in which one entry could be for many receivers.

import type { Store } from '../core/store/store.js'
import type { Ledger } from '../ledger/ledger.js'
import { parseJsonObject } from '../util/text.js'
import type { Notice } from './channel.js'

const LANES = ['first', 'second', 'bulk', 'crowd', 'last']
const PROGRESS = '{outbox}:progress'

/** By lane and receiver, the ranges of places that were not yet delivered. */
type Progress = Record<string, Record<string, { owed: [number, number][] }> | undefined>

/** An entry leaves its lane only once the ledger has it, so a kill in between loses nothing. */
export async function takeOverVersion1(store: Store, ledger: Ledger<Notice>): Promise<true> {
  if (!store.queues) return true
  const progress = (parseJsonObject(await store.readRecord(PROGRESS))?.lanes ?? {}) as Progress
  for (const lane of LANES) {
    for (;;) {
      const { items } = await store.queues.read(`{outbox}:${lane}`, 0, 100)
      if (items.length === 0) break
      const notices = await Promise.all(
        items.map(({ place, text }) => noticesIn(store, progress, lane, place, text)),
      )
      await ledger.put(notices.flat())
      await ledger.sync()
      await store.queues.remove(
        `{outbox}:${lane}`,
        items.map(({ place }) => place),
      )
    }
  }
  return true
}

async function noticesIn(store: Store, progress: Progress, lane: string, place: number, text: string) {
  const { kind, to, at, notice } = JSON.parse(text)
  const receivers: string[] = typeof to === 'string' ? JSON.parse((await store.readRecord(to)) ?? '[]') : to
  const isOwed = (receiver: string): boolean =>
    progress[lane]?.[`${kind} ${receiver}`]?.owed.some(([first, last]) => place >= first && place <= last) ??
    true
  const isUrgent = lane === 'first' || lane === 'second' || undefined
  const own = kind === 'webhook' ? { id: notice.id, message: JSON.parse(notice.body) } : notice
  return receivers
    .filter(isOwed)
    .map((to) => ({ id: `${lane} ${place} ${to}`, kind, to, at, isUrgent, ...own }))
}
