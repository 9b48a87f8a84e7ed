// Reads a date as people and their spreadsheets write it. One that could mean two days is refused.

import { endOfDay, lastDayOf } from '../util/days.js'
import { Refusal } from '../util/errors.js'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'

const MAX_LENGTH = 60
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+/
/** Spreadsheets add one of these to a day. Any other time means a moment. */
const WHOLE_DAY =
  /[t\s,]+(0?0:00(:00(\.0+)?)?|12:00(:00)?\s*am|(23:59|11:59(?=.*pm))(:\d\d(\.\d+)?)?(\s*pm)?)$/

/** In the languages of the pages. Japanese and Chinese number their months. */
const MONTHS = ['en', 'de', 'es', 'fr', 'pt']
let monthNames: string[][] | undefined

/** 0 unless the word begins the name of exactly one month. */
function monthNamed(word: string): number {
  if (word.length < 3 || /\d/.test(word)) return 0
  monthNames ??= Array.from({ length: 12 }, (_, month) =>
    MONTHS.map((tag) => new Date(2000, month, 15).toLocaleString(tag, { month: 'long' }).toLowerCase()),
  )
  const found = monthNames.flatMap((names, index) =>
    names.some((name) => name.startsWith(word)) ? index + 1 : [],
  )
  return found.length === 1 ? Number(found[0]) : 0
}

const refuse = (words: Words): Refusal => new Refusal('invalid_request', words)

/** Gives the day as 2027-03-31. */
export function readDay(given: string): string {
  const text = given.slice(0, MAX_LENGTH)
  const bare = text
    .normalize('NFKC')
    .trim()
    .toLowerCase()
    .replace(WEEKDAY, '')
    .replace(WHOLE_DAY, '')
    .replace(/(?<=\d)(st|nd|rd|th|er)\b| de\b/g, '')
  if (/\d:\d\d/.test(bare))
    throw refuse(
      t('“{text}” is a moment, and a membership ends with a whole day. Write its last day as 2027-03-31.', {
        text,
      }),
    )
  const pieces = bare.split(/[\s.,/年月日-]+/).filter(Boolean)
  const [year, month, day] = pieces.length === 3 && text === given ? inOrder(pieces, bare) : []
  const iso = `${year}-${String(month).padStart(2, '0')}-${String(day).padStart(2, '0')}`
  if (/^\d\d-\d\d-\d\d$/.test(iso))
    throw refuse(t('“{text}” is not a date with a four-digit year. Write it as 2027-03-31.', { text }))
  if (!/^\d{4}-\d\d-\d\d$/.test(iso))
    throw refuse(t('“{text}” cannot be read as a date. Write it as 2027-03-31.', { text }))
  if (Number(year) < 1970 || Number(year) > 2999)
    throw refuse(
      t('“{text}” is not between the years 1970 and 2999. For no last day, leave it empty.', { text }),
    )
  if (new Date(iso).toJSON()?.startsWith(iso)) return iso
  throw refuse(t('The calendar has no day “{text}”.', { text }))
}

function inOrder([first = '', second = '', third = '']: string[], bare: string): (string | number)[] {
  const monthOf = (piece: string): string | number => monthNamed(piece) || piece
  if (/^\d{4}$/.test(first)) return [first, monthOf(second), third]
  if (monthNamed(first)) return [third, monthNamed(first), second]
  if (/\D/.test(second) || bare.includes('.') || Number(first) > 12) return [third, monthOf(second), first]
  if (Number(second) > 12 || Number(first) === Number(second) || !/^\d{4}$/.test(third) || /\D/.test(first))
    return [third, first, second]
  throw refuse(t('“{text}” could mean two different days. Write it as 2027-03-31.', { text: bare }))
}

/** The end for a date that someone wrote. If that is the day of the present end, its second stays. */
export function readEndDate(text: string, timeZone: string | undefined, present?: number): number {
  const day = readDay(text)
  return present !== undefined && lastDayOf(present, timeZone) === day ? present : endOfDay(day, timeZone)
}
