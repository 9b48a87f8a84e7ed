type Values = (string | null)[]

const MAX_KEYS = 512

/**
 * Makes one MGET of all the reads of an event loop turn. It is no cache: each read is sent after it was
 * asked for, so it sees every write before it.
 */
export class ReadBatcher {
  #open: { keys: string[]; values: Promise<Values> } | undefined

  constructor(private readonly mget: (keys: string[]) => Promise<Values>) {}

  async read(keys: string[]): Promise<Values> {
    if (!this.#open || this.#open.keys.length >= MAX_KEYS) this.#open = this.#newBatch()
    const end = this.#open.keys.push(...keys)
    return (await this.#open.values).slice(end - keys.length, end)
  }

  #newBatch(): { keys: string[]; values: Promise<Values> } {
    const keys: string[] = []
    const values = new Promise<Values>((resolve) =>
      setImmediate(() => {
        if (this.#open?.keys === keys) this.#open = undefined
        resolve(this.mget(keys))
      }),
    )
    return { keys, values }
  }
}
