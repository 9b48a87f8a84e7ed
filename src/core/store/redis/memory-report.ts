import { SESSION_BYTES } from '../store.js'

/** What one master says of its memory, in bytes. */
export interface MemoryReport {
  /** 0 if there is none. */
  limit: number
  used: number
  /** What it used while it was empty. */
  base: number
  evictionPolicy: string
}

const MAX_RESERVE = 32 * 2 ** 20
/** An entry in the index of unlisted keys' sessions, all of which is on one master. */
const PLACE_BYTES = 236

/** The sessions that a Redis is taken to have room for if it has no maxmemory, or does not tell it. About 1.5 GB. */
export const ROOM_IF_UNKNOWN = 1_000_000

export function parseMemoryReport(info: string): MemoryReport {
  const field = (name: string): string => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1] ?? ''
  return {
    limit: Number(field('maxmemory')),
    used: Number(field('used_memory')) - Number(field('mem_not_counted_for_evict')),
    base: Number(field('used_memory_startup')),
    evictionPolicy: field('maxmemory_policy'),
  }
}

/** The number of sessions that leaves a quarter free on every master. */
export function roomIn(reports: readonly MemoryReport[]): number | undefined {
  const bytes = Math.min(
    ...reports.filter(({ limit }) => limit).map(({ limit, base }) => limit * 0.75 - base),
  )
  if (bytes === Infinity) return undefined
  return Math.max(1, Math.floor(bytes / (SESSION_BYTES / reports.length + PLACE_BYTES)))
}

const refusesAtLimit = ({ limit, evictionPolicy }: MemoryReport): boolean =>
  limit > 0 && evictionPolicy === 'noeviction'

/** Bytes left on the fullest master, of those that refuse writes at their limit. */
export function freeIn(reports: readonly MemoryReport[]): number {
  return Math.min(...reports.filter(refusesAtLimit).map(({ limit, used }) => limit - used))
}

/** Bytes left on the fullest master, less what is reserved for listed keys. */
export function spareIn(reports: readonly MemoryReport[]): number {
  return freeIn(
    reports.map((report) => ({ ...report, used: report.used + Math.min(report.limit / 6, MAX_RESERVE) })),
  )
}

export function evictionWarning(reports: readonly MemoryReport[]): string | undefined {
  const policy = reports.find(({ evictionPolicy }) =>
    /^(allkeys|volatile)/.test(evictionPolicy),
  )?.evictionPolicy
  return (
    policy &&
    `Redis has the eviction policy ${policy}: when full, it forgets used events, which can then be replayed. Set maxmemory-policy to noeviction.`
  )
}
