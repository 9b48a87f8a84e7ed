// What the outbox carries, and how that is stored. docs/storage.md describes it.

import { hash } from 'node:crypto'
import { parseJsonObject } from '../util/text.js'

const FORMAT_VERSION = 1
/** How long what is stored outlasts the last addition. */
export const OUTBOX_TTL_MS = 7 * 86_400_000
/** A longer list of receivers is stored once, however many entries are for it. */
const MOST_INLINE = 3

/** Each receiver gets what waits in an earlier lane first. A full lane drops its oldest entry, and no other lane's. */
export const LANES = { first: 200_000, second: 200_000, bulk: 200_000, crowd: 200_000, last: 10_000 }
export type Lane = keyof typeof LANES
export const LANE_NAMES = Object.keys(LANES) as Lane[]
export const queueOf = (lane: Lane): string => `{outbox}:${lane}`

export interface Mail {
  /** The channel that knows how to send it. */
  kind: string
  /** The receivers, by that channel's names for them. Pass the same array again where they are the same. */
  to: readonly string[]
  notice: object
}

export interface Letter {
  url: string
  headers: Record<string, string>
  body: string
}

export interface Outcome {
  /** Only a notice that has "failed" is tried again. */
  outcome: 'delivered' | 'refused' | 'failed' | 'dropped'
  status?: number | undefined
  reason?: string | undefined
}

/** One kind of notice. */
export interface Channel<Notice = never> {
  /** Called for each attempt. Undefined if this replica knows no such receiver. */
  write(receiver: string, notice: Notice): Promise<Letter | undefined>
  report(receiver: string, notice: Notice, outcome: Outcome): void
}

export interface StoredMail extends Omit<Mail, 'to'> {
  at: number
  /** The receivers, or the key of the record that lists them. */
  to: readonly string[] | string
}

const LIST_KEYS = new WeakMap<readonly string[], string>()

export function listKeyOf(to: readonly string[]): string | undefined {
  if (to.length <= MOST_INLINE) return undefined
  const key =
    LIST_KEYS.get(to) ?? `{outbox}:to:${hash('sha256', JSON.stringify(to), 'base64url').slice(0, 22)}`
  LIST_KEYS.set(to, key)
  return key
}

export function formatMail({ kind, to, notice }: Mail, at: number): string {
  return JSON.stringify({ version: FORMAT_VERSION, at, kind, to: listKeyOf(to) ?? to, notice })
}

/** Undefined for one that a later release wrote, which is left for that release to send. */
export function parseMail(text: string): StoredMail | undefined {
  const entry = parseJsonObject(text)
  return entry?.version === FORMAT_VERSION ? (entry as unknown as StoredMail) : undefined
}

export interface QueuedNotice {
  place: number
  /** Each as "KIND NAME". */
  to: ReadonlySet<string>
  notice: object
  /** Entries that say one thing to the same receivers share it. */
  likeness: string
  /** How many receivers are still owed it. */
  left: number
}
