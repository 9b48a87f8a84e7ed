import { fstatSync, writeFileSync } from 'node:fs'
import { toIsoSeconds } from '../util/clock.js'
import { causeOf, OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'

export type Printing<Options = unknown> = Invocation<Options & { json: boolean }>

/** Control and direction characters could drive a terminal, or disguise a line. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu

export const printable = (line: string): string => line.replace(UNSAFE, '?')

export const timeOf = (seconds: number): string => toIsoSeconds(seconds * 1000)

/** Says the life in words, since a bare number after --ttl is easily taken for days. */
export function lifeOf(seconds: number, expires_at: number): string {
  const units = Object.entries({ day: 86_400, hour: 3600, minute: 60 })
  const [unit, size] = units.find(([, size]) => seconds % size === 0) ?? ['second', 1]
  return `for ${seconds / size} ${unit}${seconds === size ? '' : 's'}, until ${timeOf(expires_at)}`
}

/** Unlike console.log, it fails if not all of the text is written, as on a full disk. */
export async function writeOut(text: string): Promise<void> {
  try {
    // Node's own stream for a file would take a short write for a whole one.
    if (fstatSync(1).isFile()) return writeFileSync(1, text)
    await new Promise<void>((resolve, reject) =>
      process.stdout.once('error', reject).write(text, (error) => (error ? reject(error) : resolve())),
    )
  } catch (error) {
    throw new OperatorError(`The output could not be written whole (${causeOf(error)}). Do not rely on it.`)
  }
}

/** With --json the service's answer, and otherwise these lines for a person. */
export function print({ options }: Printing, answer: object, lines: string[]): Promise<void> {
  const shown = options.json ? [JSON.stringify(answer, null, 2)] : lines.map(printable)
  return writeOut(shown.map((line) => `${line}\n`).join(''))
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
