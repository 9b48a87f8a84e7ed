import { readdir } from 'node:fs/promises'
import { causeOf } from '../errors.js'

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
