import { COLUMNS } from '../features/spreadsheets/columns.js'
import type { ImportAnswer } from '../features/spreadsheets/routes.js'
import { MAX_BYTES } from '../features/spreadsheets/sheet.js'
import { causeOf, OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'
import { askAsOperator, asOperator } from './ask-service.js'
import { readInput } from './input.js'
import type { Printing } from './output.js'
import { print, printable, table, writeOut } from './output.js'

export async function importMembers(
  call: Printing<{ dryRun: boolean; encoding: string }>,
  path: string,
): Promise<void> {
  const { dryRun, json, encoding: label } = call.options
  if (label !== undefined && !/^[\w.:-]+$/.test(label))
    throw new OperatorError('--encoding: must be the name of an encoding. Example: --encoding windows-1252')
  const file = await readInput(path, MAX_BYTES / 2 ** 20).catch((error) => {
    throw new OperatorError(`${path} cannot be read (${causeOf(error)}).`)
  })
  const answer = await asOperator<ImportAnswer>(
    call.environment,
    'POST',
    `members.csv${dryRun ? '?dry_run' : ''}`,
    new Blob([new Uint8Array(file)], { type: label ? `text/csv; charset=${label}` : 'text/csv' }),
  )
  const { encoding, ignored_columns, added, edited, unchanged, invited, skipped_rows, remarks, rows, id } =
    answer
  const lines = [
    `Read as ${encoding}.`,
    ignored_columns.length > 0 && `Ignored columns: ${ignored_columns.join(', ')}.`,
    `${added} added, ${edited} edited, ${unchanged} unchanged, ${invited} invited, ${skipped_rows.length} skipped.`,
    ...remarks,
    id &&
      `The links are shown only now. If you lose them, run "nostr-auth invitations revoke ${id}", and import the file again.`,
    dryRun && 'This was a dry run, so nothing was changed.',
  ]
  for (const line of lines) if (line) console.error(printable(line))
  if (json) await print(call, answer, [])
  else if (rows) await print(call, answer, table(rows.map(withTitles), 'The file has no rows.'))
  else await writeOut(answer.links)
}

function withTitles(row: NonNullable<ImportAnswer['rows']>[0]): Record<string, string | number | undefined> {
  return Object.fromEntries(
    (['row', ...COLUMNS] as const).map((column) => [column.toUpperCase(), row[column]]),
  )
}

export async function exportMembers({ environment }: Invocation): Promise<void> {
  await writeOut((await askAsOperator(environment, 'GET', 'members.csv')).text)
}
