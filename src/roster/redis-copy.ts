import type { RosterStore } from '../core/store/store.js'
import { causeOf, OperatorError } from '../util/errors.js'
import { formatRoster, parseRoster } from './format.js'
import type { Roster } from './roster.js'

/** The roster in Redis. It is fetched only when its stamp has changed. */
export class RedisCopy {
  /** As it was last read or written. Empty if Redis has no roster. */
  stamp: string | undefined
  /** Whether Redis had a roster at the last look, even one that could not be fetched. */
  isPresent = false
  #roster: Promise<Roster | undefined> | undefined

  constructor(readonly store: RosterStore) {}

  async read(earlier?: Roster): Promise<Roster | undefined> {
    const seen = await this.store.readStamp()
    this.isPresent = seen !== ''
    if (seen !== this.stamp) {
      // The stamp again, with the bytes, since there may have been a change in between.
      const { stamp, bytes } = seen ? await this.store.read() : { stamp: '', bytes: undefined }
      this.stamp = stamp
      this.#roster = bytes && parseRoster(bytes, earlier)
    }
    return this.#roster?.catch((error) => {
      throw new OperatorError(
        `The roster in Redis is damaged (${causeOf(error)}). If a later release wrote it, upgrade this replica. Otherwise restore it with "nostr-auth roster import", or delete its key to have the copy in DATA_DIR put back.`,
      )
    })
  }

  /** False if Redis has changed since it was last read. */
  async replace(roster: Roster, bytes?: Buffer): Promise<boolean> {
    const [before = '', stamp] = [this.stamp, `${roster.revision} ${roster.lineage[0]}`]
    // Asked first, so that a race which is lost already costs no upload.
    if ((await this.store.readStamp()) !== before) return false
    if (!(await this.store.replace(before, stamp, bytes ?? (await formatRoster(roster))))) return false
    this.stamp = stamp
    this.#roster = Promise.resolve(roster)
    return true
  }
}
