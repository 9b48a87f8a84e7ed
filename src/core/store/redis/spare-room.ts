import { type MemoryReport, spareIn } from './memory-report.js'

/** More than any one record that an unlisted key can cause. */
const LEAST_USEFUL = 8192
/** Other replicas draw on the same room between two measurements. */
const OWN_SHARE = 1 / 4

/** Keeps unlisted keys out of Redis's reserve. It asks Redis again only when its share of the last answer is used up. */
export class SpareRoom {
  #allowance = 0
  #isFull = false
  #measuring: Promise<void> | undefined

  constructor(private readonly measure: () => Promise<MemoryReport[]>) {}

  note(reports: readonly MemoryReport[]): void {
    const share = spareIn(reports) * OWN_SHARE
    this.#isFull = share < LEAST_USEFUL
    this.#allowance = this.#isFull ? 0 : share
  }

  async take(bytes: number): Promise<boolean> {
    while (!this.#isFull && this.#allowance < Math.min(bytes, LEAST_USEFUL)) {
      this.#measuring ??= this.measure()
        .then((reports) => this.note(reports))
        .finally(() => (this.#measuring = undefined))
      await this.#measuring
    }
    this.#allowance -= bytes
    return !this.#isFull
  }
}
