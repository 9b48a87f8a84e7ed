import type { Clock } from './clock.js'
import { detach } from './text.js'

const MOST = 4000
const ENTRY_TTL_MS = 60_000

/** A map finds the random end of a secret much faster than all of it. */
const tailOf = (secret: string): string => secret.slice(-12)

/**
 * What was worked out from the cookies or tokens of the last minute, since a page asks for many things with the same one.
 * It is filled and then emptied whole, because evicting would cost more than it saves once it is too small.
 */
export class Recent<Value> {
  readonly #byTail = new Map<string, { secret: string; value: Value }>()
  #emptiedAt = 0

  constructor(private readonly clock: Clock) {}

  get(secret: string): Value | undefined {
    const known = this.#byTail.get(tailOf(secret))
    return known?.secret === secret ? known.value : undefined
  }

  /** `make` is called only if there is room. */
  note(secret: string, make: () => Value): void {
    if (Math.abs(this.clock() - this.#emptiedAt) > ENTRY_TTL_MS) {
      this.#byTail.clear()
      this.#emptiedAt = this.clock()
    }
    if (this.#byTail.size < MOST) this.#byTail.set(tailOf(secret), { secret: detach(secret), value: make() })
  }
}
