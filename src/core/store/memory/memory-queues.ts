import { firstIndex } from '../../../util/sorted.js'
import type { Placed, Queues } from '../store.js'

export class MemoryQueues implements Queues {
  readonly #queues = new Map<string, Placed[]>()
  #lastPlace = 0

  async append(name: string, texts: readonly string[], cap: number): Promise<number> {
    const queue = this.#queues.get(name) ?? []
    for (const text of texts) queue.push({ place: ++this.#lastPlace, text })
    this.#queues.set(name, queue)
    return queue.splice(0, queue.length - cap).length
  }

  async read(after: Readonly<Record<string, number>>, count: number): ReturnType<Queues['read']> {
    return Object.entries(after).map(([name, last]) => {
      const queue = this.#queues.get(name) ?? []
      const start = firstIndex(queue, ({ place }) => place > last)
      return { size: queue.length, items: queue.slice(start, start + count) }
    })
  }

  async remove(name: string, places: readonly number[]): Promise<void> {
    const gone = new Set(places)
    this.#queues.set(name, this.#queues.get(name)?.filter(({ place }) => !gone.has(place)) ?? [])
  }
}
