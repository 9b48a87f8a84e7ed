import { randomUUID } from 'node:crypto'
import {
  access,
  constants,
  mkdir,
  open,
  readdir,
  rename,
  rm,
  stat,
  utimes,
  writeFile,
} from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { causeOf } from './errors.js'
import { forShell } from './text.js'

type Contents = string | Buffer | Iterable<string>

/**
 * Replaces a file whole or not at all, so that neither a crash nor a full disk leaves half of one. `commit` has the
 * last word, once the contents are on the disk.
 */
export async function writeWhole(
  path: string,
  contents: Contents,
  commit?: () => Promise<boolean>,
): Promise<boolean> {
  const draft = join(dirname(path), `draft-${randomUUID()}.tmp`)
  await makeFolder(dirname(path))
  try {
    await writePrivately(draft, contents)
    // A commit over a slow link can take so long that the draft would pass for an abandoned one.
    const touching = setInterval(
      () => utimes(draft, new Date(), new Date()).catch(() => {}),
      DRAFT_TTL_MS / 3,
    )
    if ((await Promise.resolve(commit?.()).finally(() => clearInterval(touching))) === false) return false
    await rename(draft, path)
    await syncFolder(dirname(path))
    return true
  } finally {
    await rm(draft, { force: true })
  }
}

const DRAFT_TTL_MS = 60_000

/** A writer that was killed leaves its draft, which may be large or hold a private key. */
export async function removeAbandonedDrafts(folder: string): Promise<void> {
  const names = await readdir(folder).catch(() => [])
  for (const path of names.filter((name) => /^draft-.*\.tmp$/.test(name)).map((name) => join(folder, name))) {
    await stat(path)
      .then(({ mtimeMs }) => (Date.now() - mtimeMs > DRAFT_TTL_MS ? rm(path) : undefined))
      .catch(() => undefined)
  }
}

/** What to do about files that another user owns, as after a restore by root. Undefined if that is not the cause. */
export async function ownershipAdvice(folder: string, path = folder): Promise<string | undefined> {
  const [uid, gid] = [process.getuid?.(), process.getgid?.()]
  for (const place of [path, folder]) {
    const owner = (await stat(place).catch(() => undefined))?.uid
    if (!uid || owner === undefined || owner === uid) continue
    return `${place} belongs to ${owner === 0 ? 'root' : `user ${owner}`}, and this runs as user ${uid}. To hand it over, run as root: chown -R ${uid}:${gid} ${forShell(folder)}`
  }
  return undefined
}

/** Whether files could be written in this folder, which need not exist yet. */
export async function isWritable(folder: string): Promise<boolean> {
  const stats = await stat(folder).catch(() => undefined)
  if (!stats) return dirname(folder) !== folder && isWritable(dirname(folder))
  return (
    stats.isDirectory() &&
    access(folder, constants.W_OK).then(
      () => true,
      () => false,
    )
  )
}

/** A new file that only its owner can read. */
export async function writePrivately(path: string, contents: Contents): Promise<void> {
  const file = await open(path, 'wx', 0o600)
  try {
    if (process.getuid?.() === 0) {
      // A file made with sudo must stay readable by the service that owns the folder.
      const { uid, gid } = await stat(dirname(path))
      await file.chown(uid, gid).catch(() => undefined)
    }
    await writeFile(file, contents)
    await file.sync()
  } finally {
    await file.close()
  }
}

/** Makes the folder's list of files survive a power cut, where the system allows that. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r').catch(() => undefined)
  await folder?.sync().catch(() => undefined)
  await folder?.close()
}

/** Node's own recursive mkdir never returns where no folder can be made, as under /proc. */
export async function makeFolder(path: string): Promise<void> {
  if (await stat(path).catch(() => undefined)) return
  if (dirname(path) !== path) await makeFolder(dirname(path))
  await mkdir(path, 0o700).catch((error) => causeOf(error) === 'EEXIST' || Promise.reject(error))
}
