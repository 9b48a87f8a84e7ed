import { createReadStream } from 'node:fs'

/** The bytes of a file, or with "-" of standard input. */
export async function readInput(path: string, mostMebibytes: number): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
    size += chunk.length
    if (size > mostMebibytes * 2 ** 20) throw new Error(`it is over ${mostMebibytes} MiB`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}
