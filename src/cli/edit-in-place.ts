// Changes a file that people also edit by hand: whole or not at all, and with every other byte as it was.

import { type FileHandle, mkdir, open, readFile, realpath, rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { causeOf } from '../util/errors.js'
import { decodeText } from '../util/text.js'

const LOCK_TRIES = 50

/** `edit` gets the bytes, which are none if there is no file yet. A new file is then private to `reader`, if one is given. */
export async function editInPlace(
  named: string,
  edit: (bytes: Buffer) => Buffer,
  reader?: { uid: number; gid: number },
): Promise<void> {
  const path = await realpath(named).catch(() => named)
  await mkdir(dirname(path), { recursive: true })
  // The draft is also the lock, so two commands at once cannot lose each other's change.
  const lock = `${path}.lock`
  const draft = await take(lock)
  try {
    const before = await stat(path).catch(() => undefined)
    if (before) await draft.chown(before.uid, before.gid).catch(() => undefined)
    if (before) await draft.chmod(before.mode)
    // Only root can give a file away. Otherwise it stays readable, or the service could not start.
    else if (reader)
      await draft.chown(reader.uid, reader.gid).then(
        () => draft.chmod(0o600),
        () => undefined,
      )
    await draft.writeFile(edit(before ? await readFile(path) : Buffer.alloc(0)))
    await draft.sync()
    await draft.close()
    await rename(lock, path)
  } catch (error) {
    await draft.close()
    await rm(lock)
    throw error
  }
}

async function take(lock: string, tries = LOCK_TRIES): Promise<FileHandle> {
  return open(lock, 'wx').catch(async (error) => {
    if (causeOf(error) !== 'EEXIST') throw error
    if (tries === 0) throw new Error(`${lock} exists. If no other command is running, remove it`)
    return take(lock, await sleep(100, tries - 1))
  })
}

/** Applies an edit of ASCII parts. `spell` turns new text into the form that `text` has. UTF-16 comes out as UTF-8. */
export function editText(
  bytes: Buffer,
  edit: (text: string, spell: (added: string) => string) => string,
): Buffer {
  // Latin-1 carries any other bytes there and back, also those of a legacy code page.
  const text = (bytes.includes(0) ? Buffer.from(decodeText(bytes) ?? bytes) : bytes).toString('latin1')
  const lineEnd = /\r*\n|\r/.exec(text)?.[0] ?? '\n'
  const spell = (added: string): string => Buffer.from(added).toString('latin1').replaceAll('\n', lineEnd)
  return Buffer.from(edit(text, spell), 'latin1')
}
