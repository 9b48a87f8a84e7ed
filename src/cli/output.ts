import { toIsoSeconds } from '../clock.js'
import type { Call } from './arguments.js'

export type Printing<Options = unknown> = Call<Options & { json: boolean }>

/** Control and direction characters could drive a terminal, or disguise a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu

export const timeOf = (seconds: number): string => toIsoSeconds(seconds * 1000)

/** With --json the service's answer, and otherwise these lines for a person. */
export function print({ options }: Printing, answer: object, lines: string[]): void {
  if (options.json) console.log(JSON.stringify(answer, null, 2))
  else for (const line of lines) console.log(line.replace(UNSAFE, '?'))
}

/** With no rows it has no lines, and says so on standard error. */
export function table(rows: Record<string, string | number | undefined>[], ifEmpty: string): string[] {
  if (!rows[0]) console.error(ifEmpty)
  const cells = rows[0]
    ? [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map((cell) => String(cell ?? '')))]
    : []
  const widths = cells[0]?.map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  )
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths?.[column] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}
