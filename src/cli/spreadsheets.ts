import { open } from 'node:fs/promises'
import { causeOf, OperatorError } from '../errors.js'
import type { ImportAnswer } from '../features/spreadsheets/routes.js'
import { MAX_BYTES } from '../features/spreadsheets/sheet.js'
import type { Call } from './arguments.js'
import { askAsOperator, asOperator } from './ask-service.js'
import type { Printing } from './output.js'
import { print, printable, writeOut } from './output.js'

/** "-" is standard input. */
async function readList(path: string): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of path === '-' ? process.stdin : (await open(path)).createReadStream()) {
      chunks.push(chunk)
      size += chunk.length
      if (size > MAX_BYTES) throw new Error('it is over 2 MiB')
    }
  } catch (error) {
    throw new OperatorError(`${path} cannot be read (${causeOf(error)}).`)
  }
  return Buffer.concat(chunks)
}

export async function importMembers(call: Printing<{ dryRun: boolean }>, path: string): Promise<void> {
  const { dryRun, json } = call.options
  const answer = await asOperator<ImportAnswer>(
    call.environment,
    'POST',
    `members.csv${dryRun ? '?dry_run' : ''}`,
    await readList(path),
  )
  const { encoding, ignored_columns, added, edited, unchanged, invited, skipped_rows } = answer
  const lines = [
    `Read as ${encoding}.`,
    ignored_columns.length > 0 && `Ignored columns: ${ignored_columns.join(', ')}.`,
    `${added} added, ${edited} edited, ${unchanged} unchanged, ${invited} invited, ${skipped_rows.length} skipped.`,
    skipped_rows.length > 0 &&
      `These rows are skipped, since each is a member or has an open invitation: ${skipped_rows.join(', ')}.`,
    dryRun && 'This was a dry run, so nothing was changed.',
  ]
  for (const line of lines) if (line) console.error(printable(line))
  if (json) await print(call, answer, [])
  else if (!dryRun) await writeOut(answer.links)
}

export async function exportMembers({ environment }: Call): Promise<void> {
  await writeOut((await askAsOperator(environment, 'GET', 'members.csv')).text)
}
