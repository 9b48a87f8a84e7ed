import { randomUUID } from 'node:crypto'
import { readdir, readFile, rename, rm, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { causeOf, OperatorError } from '../errors.js'
import { writeWhole } from '../files/write-whole.js'
import { formatRoster, parseRoster } from './format.js'
import type { Roster } from './roster.js'

/** The roster in DATA_DIR. Replicas may share the folder. */
export class FolderCopy {
  readonly folder: string
  /** The file is parsed again only when it has changed. */
  #last: { version: string; roster: Promise<Roster> } | undefined

  constructor(dataDir: string) {
    this.folder = resolve(dataDir)
  }

  async read(): Promise<Roster | undefined> {
    let path = this.folder
    try {
      const [newest] = await savedRevisions(this.folder)
      if (!newest) return undefined
      path = this.#pathOf(newest)
      const version = await versionOf(path)
      if (version !== this.#last?.version) this.#last = { version, roster: parseRoster(await readFile(path)) }
      return await this.#last.roster
    } catch (error) {
      // Another replica has saved a newer copy, and removed this one.
      if (causeOf(error) === 'ENOENT' && this.#pathOf((await savedRevisions(this.folder))[0]) !== path)
        return this.read()
      throw new OperatorError(
        `DATA_DIR: the roster in ${path} is damaged or cannot be read (${causeOf(error)}). Restore it from a backup with "nostr-auth roster import", or move it away if Redis has the roster.`,
      )
    }
  }

  /** `commit` runs once the bytes are safely on the disk. Unless it gives true, the copy stays as it was. */
  async save(roster: Roster, bytes?: Buffer, commit?: () => Promise<boolean>): Promise<boolean> {
    const path = this.#pathOf(roster.revision)
    if (!(await writeWhole(path, bytes ?? (await formatRoster(roster)), commit))) return false
    this.#last = { version: await versionOf(path).catch(causeOf), roster: Promise.resolve(roster) }
    for (const revision of await savedRevisions(this.folder))
      if (revision < roster.revision) await rm(this.#pathOf(revision), { force: true })
    return true
  }

  /** Keeps a roster that is no longer in force, and gives the path of its file. */
  async setAside(roster: Roster, isTheCopy: boolean): Promise<string> {
    const path = join(this.folder, `set-aside-roster-${roster.id}-${roster.history[0]}.jsonl`)
    await writeWhole(path, await formatRoster(roster))
    if (isTheCopy) await rm(this.#pathOf(roster.revision), { force: true })
    return path
  }

  /** The same for what cannot be parsed: these bytes, or else the newest copy. */
  async setDamagedAside(bytes?: Buffer): Promise<string> {
    const path = join(this.folder, `damaged-roster-${randomUUID()}.jsonl`)
    if (!bytes) await rename(this.#pathOf((await savedRevisions(this.folder))[0]), path)
    else await writeWhole(path, bytes)
    return path
  }

  #pathOf(revision = 0): string {
    return join(this.folder, nameOfCopy(revision))
  }
}

async function versionOf(path: string): Promise<string> {
  const { ino, size, mtimeMs } = await stat(path)
  return [path, ino, size, mtimeMs].join()
}

// A copy is named by its revision, so a slow writer cannot replace a newer copy with an older one.
export function nameOfCopy(revision: number): string {
  return `roster-${revision}.jsonl`
}

/** The revisions that have a copy in this folder, newest first. */
export async function savedRevisions(folder: string): Promise<number[]> {
  const names = await readdir(folder).catch((error) =>
    /ENOENT|ENOTDIR/.test(causeOf(error)) ? [] : Promise.reject(error),
  )
  return names
    .flatMap((name) => /^roster-([1-9]\d*)\.jsonl$/.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => b - a)
}
