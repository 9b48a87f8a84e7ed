// Which column a header's title names.

import { BUILT_IN, readTranslation } from '../../pages/languages/catalogue.js'
import { fold } from '../../util/fold.js'

export const COLUMNS = ['key', 'name', 'username', 'roles', 'note', 'until'] as const
export type Column = (typeof COLUMNS)[number]
export type Heading = Column | 'first name' | 'last name'

/** What the pages call each field. A title may be one of these in any language that is shipped. */
const PAGE_LABELS: Partial<Record<Column, string[]>> = {
  name: ['Name', 'Name (optional, for a single use)'],
  username: ['User name', 'User name (optional, for a single use)'],
  roles: ['Roles'],
  note: ['Note'],
  until: ['Last day', 'Member until (optional)'],
}

const OTHER_TITLES: Partial<Record<Heading, string[]>> = {
  key: ['npub', 'pubkey', 'public key'],
  name: ['full name', '氏名', '姓名'],
  roles: ['role', 'Rolle', 'rol'],
  until: ['end date', 'valid until', 'expires'],
  'first name': ['first name', 'given name', 'Vorname', 'prénom', 'primeiro nome', '名', 'imię'],
  'last name': [
    'last name',
    'surname',
    'family name',
    'Nachname',
    'Familienname',
    'nom de famille',
    'apellido',
    'apellidos',
    'sobrenome',
    '姓',
    'nazwisko',
  ],
}

const plain = (title: string): string =>
  fold(title).replace(/[\s"_-]|\((optional|opcional|facultatif|任意|选填)\)/g, '')

let headings: Map<string, Heading> | undefined

function allHeadings(): Map<string, Heading> {
  const translations = Object.keys(BUILT_IN).map(readTranslation)
  const titlesOf = (heading: Heading): string[] => [
    heading,
    ...(OTHER_TITLES[heading] ?? []),
    ...(PAGE_LABELS[heading as Column] ?? []).flatMap((label) =>
      translations.map((messages) => messages[label] ?? label),
    ),
  ]
  const all: Heading[] = [...COLUMNS, 'first name', 'last name']
  return new Map(all.flatMap((heading) => titlesOf(heading).map((title) => [plain(title), heading])))
}

export function headingOf(title: string): Heading | undefined {
  headings ??= allHeadings()
  return headings.get(plain(title))
}

const EAST_ASIAN = /^[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{scx=Hangul}\s]+$/u

/** Beside only one of the other two, a column "name" holds the rest of the name, unless it has that part already. */
export function wholeName({
  name,
  'first name': first,
  'last name': last,
}: Partial<Record<Heading, string>>): string {
  const hasPart = (part = ''): boolean => name !== part && ` ${name} `.includes(` ${part} `)
  if (name && ((first === undefined) === (last === undefined) || hasPart(first ?? last))) return name
  const parts = [first ?? name, last ?? name].filter(Boolean)
  return (EAST_ASIAN.test(parts.join('')) ? parts.reverse() : parts).join(' ')
}
