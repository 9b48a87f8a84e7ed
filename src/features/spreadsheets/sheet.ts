// Reads a member list as people save it, and checks each row by itself.

import { setImmediate as nextTurn } from 'node:timers/promises'
import { fileTooLarge } from '../../core/http/refusals.js'
import { parsePubkey } from '../../core/nip98/nip19.js'
import { readDay } from '../../roster/dates.js'
import { readPerson, readRoles, readText } from '../../roster/fields.js'
import { splitRoles } from '../../roster/names.js'
import type { Member } from '../../roster/roster.js'
import { endOfDay } from '../../util/days.js'
import { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import type { Column, Heading } from './columns.js'
import { COLUMNS, headingOf, wholeName } from './columns.js'
import { parseCsv } from './csv.js'
import { decodeSheet } from './encodings.js'

const MAX_ROWS = 5000
/** Room for an export in which every name and note is as long as it may be, in any script. */
export const MAX_BYTES = 8 * 2 ** 20
/** How far down the header may stand. */
const TOP_LINES = 50

export interface Row {
  /** As the spreadsheet program shows it. */
  number: number
  pubkey: string | undefined
  /** Only those whose cells are filled. */
  values: Partial<Member>
}

export interface Problem {
  row: number
  column?: Column | undefined
  cause: Words
}

export interface Sheet {
  encoding: string
  ignored: string[]
  /** Those that have no problem. */
  rows: Row[]
  problems: Problem[]
}

export const refusedAs = (cause: Words): Refusal => new Refusal('invalid_request', cause)

/** The line and the separator that give the most known columns. */
function findHeader(text: string): { line: number; start: number; delimiter: string } {
  let best = { line: 0, start: 0, delimiter: '', known: 0 }
  let start = 0
  for (const [line, content] of text.split('\n', TOP_LINES).entries()) {
    // Tabs come first, so that a single column may hold commas.
    for (const delimiter of ['\t', ';', ',']) {
      const columns = new Set(content.slice(0, 4000).split(delimiter).map(headingOf).filter(Boolean))
      const identifies = [...columns].some((heading) => heading === 'key' || heading?.endsWith('name'))
      if (identifies && columns.size > best.known) best = { line, start, delimiter, known: columns.size }
    }
    start += content.length + 1
  }
  if (best.known > 0) return best
  throw refusedAs(
    t(
      'The file has no header. One of its first rows must name the columns as the pages do, or in English: {columns}.',
      {
        columns: COLUMNS.join(', '),
      },
    ),
  )
}

/** Excel may save many thousands of empty rows at the end. */
function withoutEmptyEnd(text: string): string {
  let end = text.length
  while (end > 0 && '\n\t;, \x1a'.includes(text.charAt(end - 1))) end--
  return text.slice(0, text.indexOf('\n', end) + 1 || undefined)
}

export async function readSheet(bytes: Buffer, timeZone: string | undefined, label?: string): Promise<Sheet> {
  if (bytes.length > MAX_BYTES) throw fileTooLarge()
  const { text: saved, encoding } = await decodeSheet(bytes, label)
  // A spreadsheet program does not show the line that names the separator, so it has no number.
  const text = withoutEmptyEnd(saved.replace(/\r\r?\n|\r/g, '\n').replace(/^"?sep=.*\n/i, ''))
  const { line, start, delimiter } = findHeader(text)
  const [titles = [], ...records] = await parseCsv(text.slice(start), delimiter, line + 1)
  const columns = titles.map((title) => headingOf(title.slice(0, 100)))
  const twice = [...new Set(columns)].find(
    (column) => column && columns.indexOf(column) !== columns.lastIndexOf(column),
  )
  if (twice) throw refusedAs(t('The header has the column {column} twice. Delete one.', { column: twice }))

  const ignored = titles
    .filter((title, at) => title && !columns[at])
    .slice(0, 100)
    .map((title) => title.slice(0, 60))
  const sheet: Sheet = { encoding, ignored, rows: [], problems: [] }
  const readers = readersFor(timeZone)
  let count = 0
  for (const [index, cells] of records.entries()) {
    if (index % 100 === 0) await nextTurn()
    // A line that is empty, or only rules off the list.
    if (/^[-=_*`]*$/.test(cells.join(''))) continue
    if (++count > MAX_ROWS)
      throw refusedAs(t('The file has more than {count} rows. Split it.', { count: MAX_ROWS }))
    readRow(sheet, line + index + 2, cells, columns, readers)
  }
  return sheet
}

type Readers = Record<Column, (cell: string) => unknown>

function readersFor(timeZone: string | undefined): Readers {
  const ends = new Map<string, number>()
  return {
    key(cell) {
      const pubkey = parsePubkey(cell)
      if (pubkey) return pubkey
      // The cell is never quoted, since it may be a secret key.
      throw refusedAs(t('This is not a whole npub. Leave the cell empty for someone who has none.'))
    },
    name: (cell) => readPerson(cell),
    username: (username) => readText({ username }, 'username'),
    roles: (cell) => readRoles(splitRoles([cell])),
    note: (note) => readText({ note }, 'note'),
    until(cell) {
      if (!ends.has(cell)) ends.set(cell, endOfDay(readDay(cell), timeZone))
      return ends.get(cell)
    },
  }
}

function readRow(
  { rows, problems }: Sheet,
  row: number,
  cells: string[],
  columns: (Heading | undefined)[],
  readers: Readers,
): void {
  const earlier = problems.length
  const read: Record<string, unknown> = {}
  if (cells.slice(columns.length).some(Boolean))
    problems.push({
      row,
      cause: t(
        'It has more cells than the header. Put quotation marks around a cell that holds the separator.',
      ),
    })
  else
    for (const [column, cell] of Object.entries(cellsByColumn(cells, columns)) as [Column, string][]) {
      if (!cell) continue
      noting(problems, row, column, () => {
        const value = readers[column](cell)
        if (value !== undefined) read[column] = value
      })
    }
  const { key, ...values } = read
  if (problems.length === earlier) rows.push({ number: row, pubkey: key as string | undefined, values })
}

function cellsByColumn(cells: string[], columns: (Heading | undefined)[]): Partial<Record<Column, string>> {
  const all = Object.fromEntries(
    columns.flatMap((heading, at) => (heading ? [[heading, cells[at] ?? '']] : [])),
  )
  const { 'first name': _, 'last name': __, ...rest } = all
  return { ...rest, name: wholeName(all) }
}

/** Turns a refusal into a problem of this row, so that the other rows are still checked. */
export function noting(
  problems: Problem[],
  row: number,
  column: Column | undefined,
  check: () => unknown,
): void {
  try {
    check()
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    problems.push({ row, column, cause: error.words })
  }
}
