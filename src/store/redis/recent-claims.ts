/** Seconds either side of now. */
const SPAN = 2

/**
 * Events are dated in whole seconds. After Redis has lost its data, those of that very second must be
 * let in, or fresh logins would fail. So each process also keeps the ids that it has just admitted.
 */
export class RecentClaims {
  readonly #bySecond = new Map<number, Set<string>>()

  /** False if this process has admitted the event before. */
  add(id: string, createdAt: number, now: number, part?: string): boolean {
    const ids = this.#bySecond.get(createdAt) ?? new Set()
    if (ids.has(id) || ids.has(`${id}:${part ?? 'some'}`)) return false
    for (const claimed of part ? [`${id}:${part}`, `${id}:some`] : [id]) ids.add(claimed)
    if (Math.abs(createdAt - now) <= SPAN) this.#bySecond.set(createdAt, ids)
    return true
  }

  /** Keeps the seconds around the last loss, which Redis cannot vouch for. */
  prune(lostAt: number, now: number): void {
    for (const second of this.#bySecond.keys()) {
      if (now - second > SPAN && Math.abs(second - lostAt) > SPAN) this.#bySecond.delete(second)
    }
  }
}
