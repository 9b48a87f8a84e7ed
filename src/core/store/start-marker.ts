import { readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { causeOf } from '../../util/errors.js'
import { isWritable } from '../../util/write-whole.js'

/** An empty store is new, or has forgotten. A file in DATA_DIR tells which. */
export class StartMarker {
  readonly #path: string
  #written = false

  constructor(private readonly dataDir: string) {
    this.#path = join(dataDir, 'started.json')
  }

  /** Where no marker could have been left, any start may be a restart. */
  async isFirstStart(): Promise<boolean> {
    const names = await readdir(this.dataDir).catch(() => undefined)
    // A roster or a list can make the folder, a moment before the marker is written.
    const hasRun = names?.some((name) => /^(started\.json|lists|roster-.*)$/.test(name)) ?? true
    return !hasRun && isWritable(this.dataDir)
  }

  /** Tries again at each call until it is there, since DATA_DIR may be made later. */
  async write(): Promise<void> {
    this.#written ||= await writeFile(this.#path, '{"version":1}\n', { flag: 'wx', mode: 0o600 }).then(
      () => true,
      (error) => causeOf(error) === 'EEXIST',
    )
  }
}
