import { access, constants, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

/** An empty store is new, or has forgotten. A file in DATA_DIR tells which. */
export class StartMarker {
  readonly #path: string
  #written = false

  constructor(private readonly dataDir: string) {
    this.#path = join(dataDir, 'started.json')
  }

  /** Where no marker could have been left, any start may be a restart. */
  async isFirstStart(): Promise<boolean> {
    const succeeds = (work: Promise<unknown>): Promise<boolean> =>
      work.then(
        () => true,
        () => false,
      )
    return (await succeeds(access(this.dataDir, constants.W_OK))) && !(await succeeds(stat(this.#path)))
  }

  async write(): Promise<void> {
    if (this.#written) return
    this.#written = true
    await writeFile(this.#path, '{"version":1}\n', { flag: 'wx', mode: 0o600 }).catch(() => undefined)
  }
}
