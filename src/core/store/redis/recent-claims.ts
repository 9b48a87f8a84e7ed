/** Seconds either side of now. */
const SPAN = 2

/**
 * Events are dated in whole seconds. After Redis has lost its data, those of that very second must be
 * let in, or fresh logins would fail. So each process also keeps the ids that it has just admitted, and those of
 * events that were dated ahead.
 */
export class RecentClaims {
  readonly #bySecond = new Map<number, Set<string>>()
  /** For each second that was claimed ahead of the clock, when its events can no longer be used. */
  readonly #keptUntil = new Map<number, number>()

  /** False if this process has admitted the event before. */
  add(id: string, createdAt: number, now: number, life: number, part?: string): boolean {
    const ids = this.#bySecond.get(createdAt) ?? new Set()
    if (ids.has(id) || ids.has(`${id}:${part ?? 'some'}`)) return false
    for (const claimed of part ? [`${id}:${part}`, `${id}:some`] : [id]) ids.add(claimed)
    if (createdAt >= now - SPAN) this.#bySecond.set(createdAt, ids)
    if (createdAt > now + SPAN) this.#keptUntil.set(createdAt, now + life / 1000)
    return true
  }

  /** Keeps the seconds around the last loss, which Redis cannot vouch for. */
  prune(lostAt: number, now: number): void {
    for (const second of this.#bySecond.keys()) {
      if (now <= (this.#keptUntil.get(second) ?? second + SPAN) || Math.abs(second - lostAt) <= SPAN) continue
      this.#bySecond.delete(second)
      this.#keptUntil.delete(second)
    }
  }
}
