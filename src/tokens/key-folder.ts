import { randomUUID } from 'node:crypto'
import { link, mkdir, open, readdir, readFile, rm, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { causeOf, OperatorError } from '../errors.js'
import { type DatedKey, formatKeyFile, parseKeyFile } from './key-file.js'

const KEY_FILE = /^key-([1-9]\d*)\.json$/

export interface StoredKey extends DatedKey {
  serial: number
}

/**
 * One file a key, numbered in order and never changed. A file appears whole or not at all, and only
 * one writer can take a number, so replicas agree without a lock that a crash could leave behind.
 */
export class KeyFolder {
  readonly path: string

  constructor(path: string) {
    this.path = resolve(path)
  }

  /** Oldest first. */
  async read(): Promise<StoredKey[]> {
    const keys: StoredKey[] = []
    for (const name of await this.#names()) {
      const serial = Number(KEY_FILE.exec(name)?.[1])
      if (!serial) continue
      const path = join(this.path, name)
      const text = await readFile(path, 'utf8').catch((error) => this.#fail(`read ${name} in`, error))
      keys.push({ ...(await parseKeyFile(text, path)), serial })
    }
    return keys.sort((a, b) => a.serial - b.serial)
  }

  /** False if another process took this serial number first. */
  async add(key: StoredKey): Promise<boolean> {
    const draft = join(this.path, `draft-${randomUUID()}.tmp`)
    try {
      await mkdir(this.path, { recursive: true, mode: 0o700 })
      await this.#writePrivately(draft, formatKeyFile(key))
      // Unlike rename, link never replaces a file.
      await link(draft, this.#pathOf(key))
      await this.#syncNames()
      return true
    } catch (error) {
      if (causeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall === 'link') return false
      return this.#fail('write a signing key to', error)
    } finally {
      await rm(draft, { force: true }).catch(() => undefined)
    }
  }

  #pathOf({ serial }: StoredKey): string {
    return join(this.path, `key-${serial}.json`)
  }

  async #names(): Promise<string[]> {
    return readdir(this.path).catch((error) => (causeOf(error) === 'ENOENT' ? [] : this.#fail('read', error)))
  }

  async #writePrivately(path: string, text: string): Promise<void> {
    const file = await open(path, 'wx', 0o600)
    try {
      if (process.getuid?.() === 0) {
        // A key made with sudo must stay readable by the service that owns the folder.
        const { uid, gid } = await stat(this.path)
        await file.chown(uid, gid).catch(() => undefined)
      }
      await file.writeFile(text)
      await file.sync()
    } finally {
      await file.close()
    }
  }

  /** Makes the folder's list of files survive a power cut, where the system allows that. */
  async #syncNames(): Promise<void> {
    const folder = await open(this.path, 'r').catch(() => undefined)
    await folder?.sync().catch(() => undefined)
    await folder?.close()
  }

  #fail(action: string, error: unknown): never {
    throw new OperatorError(
      `DATA_DIR: cannot ${action} ${this.path} (${causeOf(error)}). Name a folder that this user can write to, or set SIGNING_KEY.`,
    )
  }
}
