// Reads a date as people and their spreadsheets write it. One that could mean two days is refused.

import { endOfDay, lastDayOf } from '../util/days.js'
import { Refusal } from '../util/errors.js'
import { t } from '../util/sentence.js'

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)
const MAX_LENGTH = 60
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+/
const TIME = /[t\s,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z)?$/

function monthNamed(word: string): number {
  return word.length < 3 ? 0 : MONTHS.findIndex((name) => name.startsWith(word)) + 1
}

/** Gives the day as 2027-03-31. */
export function readDay(text: string): string {
  const bare = text
    .slice(0, MAX_LENGTH)
    .normalize('NFKC')
    .trim()
    .toLowerCase()
    .replace(WEEKDAY, '')
    .replace(TIME, '')
    .replace(/(?<=\d)(st|nd|rd|th)\b/, '')
  const pieces = bare.split(/[\s.,/年月日-]+/).filter(Boolean)
  const [year, month, day] = pieces.length === 3 && text.length <= MAX_LENGTH ? inOrder(pieces, bare) : []
  const iso = `${year}-${String(month).padStart(2, '0')}-${String(day).padStart(2, '0')}`
  const time = /^(19[7-9]\d|2\d{3})-\d\d-\d\d$/.test(iso) ? Date.parse(iso) : Number.NaN
  if (time > 0 && new Date(time).toISOString().startsWith(iso)) return iso
  throw new Refusal(
    'invalid_request',
    t('“{text}” is not a date with a four-digit year. Write it as 2027-03-31.', {
      text: text.slice(0, MAX_LENGTH),
    }),
  )
}

function inOrder([first = '', second = '', third = '']: string[], bare: string): (string | number)[] {
  const monthOf = (piece: string): string | number => monthNamed(piece) || piece
  if (/^\d{4}$/.test(first)) return [first, monthOf(second), third]
  if (monthNamed(first)) return [third, monthNamed(first), second]
  if (monthNamed(second) || bare.includes('.') || Number(first) > 12) return [third, monthOf(second), first]
  if (Number(second) > 12 || Number(first) === Number(second) || !/^\d{4}$/.test(third))
    return [third, first, second]
  throw new Refusal(
    'invalid_request',
    t('“{text}” could mean two different days. Write it as 2027-03-31.', { text: bare }),
  )
}

/** The end for a date that someone wrote. If that is the day of the present end, its second stays. */
export function readEndDate(text: string, timeZone: string | undefined, present?: number): number {
  const day = readDay(text)
  return present !== undefined && lastDayOf(present, timeZone) === day ? present : endOfDay(day, timeZone)
}
