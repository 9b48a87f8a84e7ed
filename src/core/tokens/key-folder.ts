import { randomUUID } from 'node:crypto'
import { link, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { causeOf, OperatorError } from '../../util/errors.js'
import {
  isWritable,
  makeFolder,
  ownershipAdvice,
  removeAbandonedDrafts,
  syncFolder,
  writePrivately,
} from '../../util/write-whole.js'
import { type DatedKey, formatKeyFile, parseKeyFile } from './key-file.js'

const KEY_FILE = /^key-([1-9]\d*)\.json$/

export interface StoredKey extends DatedKey {
  serial: number
}

/**
 * One file a key, numbered in order and never changed. A file appears whole or not at all, and only
 * one writer can take a number, so replicas agree.
 */
export class KeyFolder {
  readonly path: string
  /** By the text of the file. The folder is read twice a second, and checking a key is slow. */
  #parsed = new Map<string, DatedKey>()

  constructor(path: string) {
    this.path = resolve(path)
  }

  /** Oldest first. */
  async read(): Promise<StoredKey[]> {
    const keys: StoredKey[] = []
    const parsed = new Map<string, DatedKey>()
    for (const name of await this.#names()) {
      const serial = Number(KEY_FILE.exec(name)?.[1])
      const text = serial ? await this.#readIfPresent(name) : undefined
      if (text === undefined) continue
      const key = this.#parsed.get(text) ?? (await parseKeyFile(text, join(this.path, name)))
      parsed.set(text, key)
      keys.push({ ...key, serial })
    }
    this.#parsed = parsed
    return keys.sort((a, b) => a.serial - b.serial)
  }

  /** False if another process took this serial number first. */
  async add(key: StoredKey): Promise<boolean> {
    const draft = join(this.path, `draft-${randomUUID()}.tmp`)
    try {
      await makeFolder(this.path)
      await writePrivately(draft, formatKeyFile(key))
      // Unlike rename, link never replaces a file.
      const added = await link(draft, this.#pathOf(key)).then(
        () => true,
        (error) => causeOf(error) !== 'EEXIST' && this.#renameUnderLock(draft, key),
      )
      await syncFolder(this.path)
      return added
    } catch (error) {
      return await this.#fail('write a signing key to', error)
    } finally {
      await rm(draft, { force: true }).catch(() => undefined)
    }
  }

  async remove(key: StoredKey): Promise<void> {
    await rm(this.#pathOf(key), { force: true }).catch((error) => this.#fail('remove a key from', error))
    await syncFolder(this.path)
  }

  /** Throws if a key could not be added, and writes nothing. */
  async requireWritable(): Promise<void> {
    if (!(await isWritable(this.path)))
      await this.#fail('write a signing key to', new Error('it is not writable'))
  }

  /** Another replica may have removed the file since it was listed. A broken symlink is no such case. */
  async #readIfPresent(name: string): Promise<string | undefined> {
    return readFile(join(this.path, name), 'utf8').catch(async (error) =>
      (await this.#names()).includes(name) ? this.#fail(`read ${name} in`, error, name) : undefined,
    )
  }

  /** For a file system without hard links, such as many cloud mounts. */
  async #renameUnderLock(draft: string, key: StoredKey): Promise<boolean> {
    const lock = join(this.path, `draft-${key.serial}.tmp`)
    try {
      await writeFile(lock, '', { flag: 'wx' })
    } catch (error) {
      if (causeOf(error) !== 'EEXIST') throw error
      await removeAbandonedDrafts(this.path)
      return sleep(100, false)
    }
    try {
      const isFree = !(await stat(this.#pathOf(key)).catch(() => undefined))
      if (isFree) await rename(draft, this.#pathOf(key))
      return isFree
    } finally {
      await rm(lock, { force: true })
    }
  }

  #pathOf({ serial }: StoredKey): string {
    return join(this.path, `key-${serial}.json`)
  }

  async #names(): Promise<string[]> {
    return readdir(this.path).catch((error) => (causeOf(error) === 'ENOENT' ? [] : this.#fail('read', error)))
  }

  async #fail(action: string, error: unknown, name = ''): Promise<never> {
    const advice =
      (await ownershipAdvice(this.path, join(this.path, name))) ??
      'Name a folder that this user can write to, or set SIGNING_KEY.'
    throw new OperatorError(`DATA_DIR: cannot ${action} ${this.path} (${causeOf(error)}). ${advice}`)
  }
}
