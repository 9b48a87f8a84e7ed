// Reads and writes CSV. The libraries are loaded at the first use, so an idle service holds none of them.

import { setImmediate as nextTurn } from 'node:timers/promises'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'

const SLICE = 8 * 1024
/** With the empty ones. */
const MAX_RECORDS = 50_000

// A cell that starts so would run as a formula. Where the separator is a semicolon, a cell starts after each one.
const BEFORE_FORMULA = /(?<=^|;)(?=[\s'"]*[=+\-@＝＋－＠])/g
const GUARD = /(?<=^|;)'(?=[\s'"]*[=+\-@＝＋－＠])/g

/** `firstRow` is the number that the first record has in the spreadsheet. */
export async function parseCsv(text: string, delimiter: string, firstRow: number): Promise<string[][]> {
  const { parse } = await import('csv-parse')
  const records: string[][] = []
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: 64 * 1024,
    on_record(record: string[]) {
      records.push(
        record.map((cell) =>
          cell
            .trim()
            .split(/[\n\t]/)
            .map((line) => line.trim())
            .join(' ')
            .replace(GUARD, ''),
        ),
      )
      return undefined
    },
  })
  const failure = new Promise((resolve) => parser.on('error', resolve).on('finish', resolve).resume())
  const bytes = Buffer.from(text)
  for (let at = 0; at < bytes.length && !parser.errored; at += SLICE) {
    parser.write(bytes.subarray(at, at + SLICE))
    if (records.length > MAX_RECORDS)
      throw new Refusal('invalid_request', t('The file has too many empty rows. Delete them.'))
    await nextTurn()
  }
  parser.end()
  if (!(await failure)) return records
  throw new Refusal(
    'invalid_request',
    t('Row {row} cannot be read: a quotation mark is not closed, or the row is too long.', {
      row: String(firstRow + records.length),
    }),
  )
}

export async function formatCsv(
  header: readonly string[],
  rows: Iterable<(string | undefined)[]>,
): Promise<string> {
  const { stringify } = await import('csv-stringify/sync')
  const lines = [`${header}\r\n`]
  for (const row of rows) {
    const cells = row.map((cell = '') => cell.replace(BEFORE_FORMULA, "'"))
    lines.push(stringify([cells], { record_delimiter: 'windows', quoted_match: /[;\t]/ }))
    if (lines.length % 200 === 0) await nextTurn()
  }
  return lines.join('')
}
