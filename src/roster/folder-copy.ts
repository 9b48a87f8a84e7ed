import { randomUUID } from 'node:crypto'
import { readdir, readFile, rename, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { causeOf, OperatorError } from '../util/errors.js'
import { isWritable, ownershipAdvice, writeWhole } from '../util/write-whole.js'
import { formatRoster, parseRoster } from './format.js'
import { contains, isSame } from './lineage.js'
import type { Roster } from './roster.js'

/** A copy is named by its revision, so a slow writer cannot replace a newer copy with an older one. */
const COPY = /^roster-([1-9]\d*)\.jsonl$/
const SET_ASIDE = /^(set-aside|damaged)-roster-.*\.jsonl$/

const isGone = (error: unknown): boolean => /ENOENT|ENOTDIR/.test(causeOf(error))

/** The roster in DATA_DIR, and the files that keep those which are not in force. Replicas may share the folder. */
export class FolderCopy {
  readonly folder: string
  /** The file is parsed again only when it has changed. */
  #last: { version: string; roster: Promise<Roster> } | undefined

  constructor(
    dataDir: string,
    private readonly warn: (line: string) => void = () => {},
  ) {
    this.folder = resolve(dataDir)
  }

  /** Newest first. */
  async revisions(): Promise<number[]> {
    return (await this.#names())
      .flatMap((name) => COPY.exec(name)?.[1] ?? [])
      .map(Number)
      .sort((a, b) => b - a)
  }

  async setAsideFiles(): Promise<string[]> {
    const names = await this.#names().catch(() => [])
    return names.filter((name) => SET_ASIDE.test(name)).map((name) => join(this.folder, name))
  }

  /** The newest copy. */
  async read(earlier?: Roster): Promise<Roster | undefined> {
    let path = this.folder
    try {
      const [newest] = await this.revisions()
      if (!newest) return undefined
      path = this.pathOf(newest)
      return await this.#parse(path, earlier)
    } catch (error) {
      // Another replica has saved a newer copy, and removed this one.
      if (isGone(error) && this.pathOf((await this.revisions())[0]) !== path) return this.read(earlier)
      const advice =
        (causeOf(error) === 'EACCES' && (await ownershipAdvice(this.folder, path))) ||
        'Restore it from a backup with "nostr-auth roster import", or move it away if Redis has the roster.'
      throw new OperatorError(
        `DATA_DIR: the roster in ${path} is damaged or cannot be read (${causeOf(error)}). ${advice}`,
      )
    }
  }

  /** `commit` runs once the bytes are safely on the disk. Unless it gives true, the copy stays as it was. */
  async save(roster: Roster, bytes?: Buffer, commit?: () => Promise<boolean>): Promise<boolean> {
    const path = this.pathOf(roster.revision)
    if (!(await writeWhole(path, bytes ?? (await formatRoster(roster)), commit))) return false
    for (const revision of await this.revisions())
      if (revision < roster.revision) await this.#retire(this.pathOf(revision), roster).catch(() => undefined)
    this.#last = { version: await versionOf(path).catch(causeOf), roster: Promise.resolve(roster) }
    return true
  }

  /** Keeps a roster that is not in force, and says so. Where it was this folder's copy, it no longer is. */
  async setAside(roster: Roster, inForce: Roster): Promise<void> {
    const path = await this.keep(nameFor('set-aside', roster), await formatRoster(roster))
    const own = this.pathOf(roster.revision)
    if (isSame(roster, await this.#parse(own, roster).catch(() => undefined)))
      await rm(own).catch(() => undefined)
    const what =
      roster.id === inForce.id ? 'that may hold changes which the present one lacks' : 'with another id'
    this.warn(`A roster ${what} is not in force, and was not merged. It is set aside in ${path}.`)
  }

  /** Keeps a roster that cannot be parsed, and says so: these bytes, or the copy at this path. */
  async setDamagedAside(damaged: Buffer | string): Promise<void> {
    const name = `damaged-roster-${randomUUID()}.jsonl`
    if (typeof damaged === 'string') await rename(damaged, join(this.folder, name))
    const path = typeof damaged === 'string' ? join(this.folder, name) : await this.keep(name, damaged)
    this.warn(`A damaged roster is set aside in ${path}.`)
  }

  /** Gives the file's path. On a host with no DATA_DIR to write to, that is in the folder for temporary files. */
  async keep(name: string, bytes: Buffer): Promise<string> {
    const path = join((await isWritable(this.folder)) ? this.folder : tmpdir(), name)
    await writeWhole(path, bytes)
    return path
  }

  pathOf(revision = 0): string {
    return join(this.folder, `roster-${revision}.jsonl`)
  }

  /** An older copy is usually the one before, but a backup that was unpacked here can leave any other. */
  async #retire(path: string, inForce: Roster): Promise<void> {
    const older = await this.#parse(path, inForce).catch((error) =>
      isGone(error) ? Promise.reject(error) : undefined,
    )
    if (!older) return this.setDamagedAside(path)
    return contains(inForce, older) ? rm(path) : this.setAside(older, inForce)
  }

  async #parse(path: string, earlier?: Roster): Promise<Roster> {
    const version = await versionOf(path)
    if (version === this.#last?.version) return this.#last.roster
    const roster = parseRoster(await readFile(path), earlier)
    this.#last = { version, roster }
    return roster
  }

  #names(): Promise<string[]> {
    return readdir(this.folder).catch((error) => (isGone(error) ? [] : Promise.reject(error)))
  }
}

export function nameFor(fate: 'set-aside' | 'replaced', { id, lineage }: Roster): string {
  return `${fate}-roster-${id}-${lineage[0]}.jsonl`
}

async function versionOf(path: string): Promise<string> {
  const { ino, size, mtimeMs } = await stat(path)
  return [path, ino, size, mtimeMs].join()
}
