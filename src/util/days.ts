// Days of the calendar, written as 2027-03-31, and the seconds at which they end in a time zone.

import { formatted, type Sentence } from './sentence.js'
import { firstIndex } from './sorted.js'

const QUARTER_HOUR = 900
const FORMATS = new Map<string | undefined, Intl.DateTimeFormat>()

function dayAt(seconds: number, timeZone: string | undefined): string {
  const format =
    FORMATS.get(timeZone) ??
    new Intl.DateTimeFormat('en-US', { timeZone, year: 'numeric', month: '2-digit', day: '2-digit' })
  FORMATS.set(timeZone, format)
  const [month, day, year] = format.format(seconds * 1000).split('/')
  return `${year}-${month}-${day}`
}

/** The last day of something that ends at this second. */
export function lastDayOf(until: number, timeZone: string | undefined): string {
  return dayAt(until - 1, timeZone)
}

/** The first second of the day after. It is searched for, since a change of the clocks can skip midnight. */
export function endOfDay(day: string, timeZone: string | undefined): number {
  const inUtc = Date.parse(`${day}T00:00:00Z`) / 1000 + 86_400
  const candidates = Array.from({ length: 2 * 64 }, (_, index) => inUtc + (index - 64) * QUARTER_HOUR)
  return candidates[firstIndex(candidates, (seconds) => dayAt(seconds, timeZone) > day)] ?? inUtc
}

/** The last day of something that ends at this second, in the reader's language. */
export function lastDayInWords(until: number, timeZone: string | undefined): Sentence {
  return formatted((tag) =>
    new Date((until - 1) * 1000).toLocaleDateString(tag, { timeZone, dateStyle: 'long' }),
  )
}

export function isTimeZone(name: string): boolean {
  try {
    return Boolean(dayAt(0, name))
  } catch {
    return false
  }
}
