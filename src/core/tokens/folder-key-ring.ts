import { setTimeout as sleep } from 'node:timers/promises'
import type { Clock } from '../../util/clock.js'
import { OperatorError } from '../../util/errors.js'
import { removeAbandonedDrafts } from '../../util/write-whole.js'
import type { CoreConfig } from '../config/config.js'
import { KeyFolder, type StoredKey } from './key-folder.js'
import { type ScheduledKey, scheduleKeys } from './key-schedule.js'
import type { KeyRing } from './signing-key.js'
import { generateSigningKey, type SigningKey } from './signing-key.js'

const MAX_KEYS = 100
/** Seconds in which every replica sees a new key, and so publishes it before any signs with it. */
const SPREADING_TIME = 1.5

export type KeySettings = Pick<CoreConfig, 'dataDir' | 'tokenAlg' | 'tokenTtl' | 'keyLead' | 'keyRotation'>

/** The keys in DATA_DIR, as last read, and the ways to change them. */
export class FolderKeyRing implements KeyRing {
  readonly folder: KeyFolder
  #keys: StoredKey[] = []
  /** Every request asks, so the answer is kept until the schedule's next step. */
  #published: { at: number; until: number; from: StoredKey[]; keys: SigningKey[] } | undefined

  constructor(
    private readonly settings: KeySettings,
    private readonly clock: Clock,
  ) {
    this.folder = new KeyFolder(settings.dataDir)
  }

  schedule(): ScheduledKey[] {
    return scheduleKeys(this.#keys, this.clock(), this.settings.tokenTtl)
  }

  signing(): SigningKey {
    return this.published()[0] as SigningKey
  }

  /** The signing key comes first, for consumers that look no further. */
  published(): readonly SigningKey[] {
    const at = this.clock()
    const known = this.#published
    if (known?.from === this.#keys && known.at <= at && at < known.until) return known.keys
    const keys = scheduleKeys(this.#keys, at, this.settings.tokenTtl)
      .filter((key) => key.state !== 'expired')
      .sort((a, b) => Number(b.state === 'signing') - Number(a.state === 'signing'))
    const steps = keys.flatMap(({ signsFrom, publishedUntil }) => [signsFrom, publishedUntil])
    this.#published = { at, until: Math.min(...steps.filter((time) => time > at)), from: this.#keys, keys }
    return keys
  }

  /** If this fails, the keys that were read before stay in use. */
  async reload(): Promise<void> {
    const keys = await this.folder.read()
    if (keys.length === 0 && this.#keys.length > 0) {
      throw new OperatorError(
        `DATA_DIR: the keys in ${this.folder.path} are gone. Restore them before a restart.`,
      )
    }
    this.#keys = keys
  }

  async open(): Promise<void> {
    await removeAbandonedDrafts(this.folder.path)
    await this.reload()
    while (this.#keys.length === 0) await this.#tryToAdd(0)
  }

  /** What a running replica does all the time. */
  async maintain(): Promise<void> {
    await this.reload()
    await removeAbandonedDrafts(this.folder.path)
    for (const key of this.schedule()) if (key.state === 'expired') await this.folder.remove(key)
    if (this.#rotationIsDue()) await this.#tryToRotate()
  }

  async rotate(): Promise<void> {
    while (!(await this.#tryToRotate()));
  }

  async revoke(kid: string): Promise<void> {
    const key = this.schedule().find((known) => known.kid === kid)
    if (!key)
      throw new OperatorError(`No key in ${this.folder.path} has that KID. See "nostr-auth keys list".`)
    // The new key comes first, so that a crash in between leaves one that signs.
    if (key.state === 'signing') {
      while (!(await this.#tryToAdd(SPREADING_TIME)));
      await sleep(SPREADING_TIME * 1000)
    }
    for (const copy of this.#keys) if (copy.kid === kid) await this.folder.remove(copy)
    await this.reload()
  }

  #rotationIsDue(): boolean {
    const { keyRotation } = this.settings
    const now = this.clock()
    return (
      keyRotation > 0 &&
      this.#keys.every((key) => key.signsFrom <= now && key.createdAt + keyRotation * 1000 <= now)
    )
  }

  #tryToRotate(): Promise<boolean> {
    if (this.#keys.length >= MAX_KEYS) {
      throw new OperatorError(
        `DATA_DIR: ${MAX_KEYS} keys is the most. Revoke some, or let the old ones expire.`,
      )
    }
    return this.#tryToAdd(this.#keys.length > 0 ? this.settings.keyLead : 0)
  }

  /** False if another process added a key since the last read, which makes a timed rotation happen once. */
  async #tryToAdd(lead: number): Promise<boolean> {
    const { tokenAlg, tokenTtl } = this.settings
    const serial = (this.#keys.at(-1)?.serial ?? 0) + 1
    const key = await generateSigningKey(tokenAlg)
    const createdAt = this.clock()
    const added = await this.folder.add({
      ...key,
      serial,
      createdAt,
      signsFrom: createdAt + lead * 1000,
      tokenTtl,
    })
    await this.reload()
    return added
  }
}
