/** What one master says of its memory, in bytes. */
export interface MemoryReport {
  /** 0 if there is none. */
  limit: number
  used: number
  /** What it used while it was empty. */
  base: number
  evictionPolicy: string
}

/** A session with its list, after some refreshes. */
const SESSION_BYTES = 1300
/** Its place in the crowd, all of which is on one master. */
const PLACE_BYTES = 236

export function parseMemoryReport(info: string): MemoryReport {
  const field = (name: string): string => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1] ?? ''
  return {
    limit: Number(field('maxmemory')),
    used: Number(field('used_memory')) - Number(field('mem_not_counted_for_evict')),
    base: Number(field('used_memory_startup')),
    evictionPolicy: field('maxmemory_policy'),
  }
}

/** The size of crowd that leaves a quarter free on every master. */
export function roomIn(reports: readonly MemoryReport[]): number | undefined {
  const bytes = Math.min(
    ...reports.filter(({ limit }) => limit).map(({ limit, base }) => limit * 0.75 - base),
  )
  if (bytes === Infinity) return undefined
  return Math.max(1, Math.floor(bytes / (SESSION_BYTES / reports.length + PLACE_BYTES)))
}

/** Bytes left on the fullest master, of those that refuse writes at their limit. */
export function freeIn(reports: readonly MemoryReport[]): number {
  const refusing = reports.filter(({ limit, evictionPolicy }) => limit && evictionPolicy === 'noeviction')
  return Math.min(...refusing.map(({ limit, used }) => limit - used))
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
