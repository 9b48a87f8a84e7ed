// A ledger's copy in DATA_DIR. Each line is an entry or the removal of one, and a later line wins.

import { appendFile, open, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { causeOf } from '../util/errors.js'
import { parseJsonObject } from '../util/text.js'
import { isWritable, writeWhole } from '../util/write-whole.js'

/** A file with fewer entries is written anew at each removal. A larger one waits until a third of it is outdated. */
const SMALL = 1000

export class LedgerFile {
  readonly path: string
  isRead = false
  /** Why the last attempt to read or write it failed. */
  fault: string | undefined
  #lineCount = 0
  #unsaved = new Set<object>()
  #mustRewrite = false
  /** A kill may have cut the last line. */
  #isAtLineStart = false

  constructor(
    private readonly folder: string,
    name: string,
    private readonly version: number,
    private readonly entries: ReadonlyMap<string, object>,
  ) {
    this.path = join(folder, name)
  }

  get isSaved(): boolean {
    return this.#unsaved.size === 0 && !this.#mustRewrite
  }

  async exists(): Promise<boolean> {
    return Boolean(await stat(this.path).catch(() => undefined))
  }

  noteAdded(entry: object): void {
    this.#unsaved.add(entry)
  }

  noteRemoved(id: string): void {
    if (this.entries.size < SMALL) this.#mustRewrite = true
    else this.#unsaved.add({ version: this.version, removed: id })
  }

  /** The next save leaves nothing in the file but the present entries. */
  compact(): void {
    this.#mustRewrite ||= this.#lineCount > 0
  }

  /** A line that is damaged, or from a later release, is passed over. */
  async readOnce(onEntry: (entry: object) => void, onRemoved: (id: string) => void): Promise<void> {
    if (this.isRead) return
    try {
      for await (const line of (await open(this.path)).readLines()) {
        const fields = parseJsonObject(line)
        this.#lineCount++
        if (fields?.version !== this.version) continue
        if (typeof fields.removed === 'string') onRemoved(fields.removed)
        else if (typeof fields.id === 'string') onEntry(fields)
      }
      this.isRead = true
    } catch (error) {
      this.isRead = /ENOENT|ENOTDIR/.test(causeOf(error))
      if (!this.isRead) this.fault = `DATA_DIR: cannot read ${this.path} (${causeOf(error)}).`
    }
  }

  /** It never rejects. After a failure, the next call writes the whole file. */
  async save(): Promise<void> {
    if (this.isSaved) return
    const lines = this.#unsaved
    const isMostlyOutdated = this.#lineCount + lines.size > 1.5 * this.entries.size + SMALL
    const rewrites = this.#mustRewrite || isMostlyOutdated || this.#lineCount === 0
    this.#unsaved = new Set()
    this.#mustRewrite = false
    try {
      // A file that could not be read may hold entries that exist nowhere else.
      if (!this.isRead || !(await isWritable(this.folder))) this.#mustRewrite = true
      else await (rewrites ? this.#rewrite() : this.#append(lines))
    } catch (error) {
      this.#mustRewrite = true
      this.fault = `DATA_DIR: cannot write ${this.path} (${causeOf(error)}). Its entries are held in memory until that works.`
    }
  }

  async #rewrite(): Promise<void> {
    const entries = [...this.entries.values()]
    await writeWhole(this.path, inChunks(entries))
    this.#lineCount = entries.length
    this.#isAtLineStart = true
    this.fault = undefined
  }

  async #append(lines: ReadonlySet<object>): Promise<void> {
    const text = (this.#isAtLineStart ? '' : '\n') + [...inChunks([...lines])].join('')
    await appendFile(this.path, text, { mode: 0o600, flush: true })
    this.#lineCount += lines.size
    this.#isAtLineStart = true
  }
}

function* inChunks(lines: object[]): Generator<string> {
  for (let at = 0; at < lines.length; at += SMALL)
    yield lines
      .slice(at, at + SMALL)
      .map((line) => `${JSON.stringify(line)}\n`)
      .join('')
}
