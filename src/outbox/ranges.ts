import { firstIndex } from '../util/sorted.js'

export type Range = [first: number, last: number]

/** A set of whole numbers that takes room only for its gaps. At first it has them all. */
export class Ranges {
  constructor(readonly ranges: Range[] = [[0, Number.MAX_SAFE_INTEGER]]) {}

  /** The least of its numbers that is not below this one. */
  firstFrom(number: number): number {
    return Math.max(number, this.ranges[this.#indexOf(number)]?.[0] ?? Infinity)
  }

  remove(first: number, last: number): void {
    if (first > last) return
    const start = this.#indexOf(first)
    const touched = this.ranges.slice(
      start,
      firstIndex(this.ranges, ([from]) => from > last),
    )
    const ends: Range[] = [
      [touched[0]?.[0] ?? first, first - 1],
      [last + 1, touched.at(-1)?.[1] ?? last],
    ]
    this.ranges.splice(start, touched.length, ...ends.filter(([from, to]) => from <= to))
  }

  #indexOf(number: number): number {
    return firstIndex(this.ranges, ([, last]) => last >= number)
  }
}
