import { causeOf, OperatorError } from '../errors.js'
import type { RosterStore } from '../store/store.js'
import { formatRoster, parseRoster } from './format.js'
import type { Roster } from './roster.js'

/** The roster in Redis. It is fetched only when its stamp has changed. */
export class RedisCopy {
  #stamp: string | undefined
  #roster: Promise<Roster | undefined> | undefined

  constructor(private readonly store: RosterStore) {}

  async read(): Promise<Roster | undefined> {
    const { stamp, bytes } = await this.store.read(this.#stamp)
    if (stamp !== this.#stamp) this.#roster = bytes && parseRoster(bytes)
    this.#stamp = stamp
    return this.#roster?.catch((error) => {
      throw new OperatorError(
        `The roster in Redis is damaged (${causeOf(error)}). Restore it from a backup with "nostr-auth roster import", or delete its key to have the copy in DATA_DIR put back.`,
      )
    })
  }

  /** Takes a damaged roster for none, so that it can be replaced. Gives its bytes. */
  async disregard(): Promise<Buffer> {
    const { stamp, bytes = Buffer.alloc(0) } = await this.store.read()
    this.#stamp = stamp
    this.#roster = undefined
    return bytes
  }

  /** False if Redis has changed since it was last read. */
  async replace(roster: Roster, bytes?: Buffer): Promise<boolean> {
    const stamp = `${roster.revision} ${roster.history[0]}`
    if (!(await this.store.replace(this.#stamp ?? '', stamp, bytes ?? (await formatRoster(roster)))))
      return false
    this.#stamp = stamp
    this.#roster = Promise.resolve(roster)
    return true
  }
}
