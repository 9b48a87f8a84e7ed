// Reads what a form, a request or a command says about a member or an invitation.

import { duration } from '../core/config/values.js'
import { Refusal } from '../util/errors.js'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'
import { MAX_ROLES, ROLE_RULE, USERNAME_RULE } from './names.js'
import { LIMITS } from './roster.js'
import { MEMBER, PASSKEY } from './shapes.js'

export type Fields = Record<string, unknown>

/** What the forms call the fields. */
const LABELS: Record<string, Words> = {
  name: t('Name'),
  username: t('User name'),
  note: t('Note'),
  roles: t('Roles'),
  uses: t('Uses'),
  days: t('Days'),
  app: t('App'),
}

export function invalid(name: string, rule: Words): Refusal {
  const about = (field: Words): Words => t('"{field}" is not valid: {rule}.', { field, rule })
  return new Refusal('invalid_request', about(name), {}, about(LABELS[name] ?? name))
}

export function nameIsTaken(name: string): Refusal {
  return new Refusal(
    'conflict',
    t(
      'The user name {name} is taken: another key has it, or had it. Choose another. The operator can move one that the roster gave, with "members add --move-username".',
      { name },
    ),
  )
}

/** A misspelled field would otherwise be dropped without a word. */
export function requireOnly(fields: Fields, names: readonly string[]): void {
  if (Object.keys(fields).some((name) => !names.includes(name)))
    throw new Refusal('invalid_request', `A field is unknown. Send only ${names.join(', ')}.`)
}

/** Without "user", which everyone has. */
export function readRoles(value: unknown): string[] {
  return readRoleList(value).filter((role) => role !== 'user')
}

export function readRoleList(value: unknown, field = 'roles'): string[] {
  const roles = value ?? []
  if (!MEMBER.roles(roles))
    throw invalid(
      field,
      t('it is a list of at most {count}, and {rule}. A role has no space, and commas go between roles', {
        count: MAX_ROLES,
        rule: ROLE_RULE,
      }),
    )
  return [...new Set(roles as string[])]
}

const RULES = {
  username: USERNAME_RULE,
  note: t('a note is one line of at most {count} characters', { count: LIMITS.noteLength }),
  name: t('a name is one line of at most {count} characters', { count: LIMITS.nameLength }),
}
const FORMS = { ...MEMBER, name: PASSKEY.name }

export const DAY = 86_400

/** Text that shows nothing, such as a zero-width space or a blank Braille cell, counts as empty. */
function ifVisible(text: string): string | undefined {
  return /[^\s\p{Default_Ignorable_Code_Point}\u2800]/u.test(text) ? text.trim() : undefined
}

/** Undefined for one that is absent or empty. */
export function readText(fields: Fields, name: keyof typeof RULES): string | undefined {
  const value = fields[name] ?? ''
  const text = typeof value === 'string' ? ifVisible(value) : value
  if (FORMS[name](text)) return text as string | undefined
  throw invalid(name, RULES[name])
}

export function readCount(fields: Fields, name: string, fallback: number, max: number): number {
  const value = fields[name] ?? fallback
  if (typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= max) return value
  throw invalid(name, t('it is a whole number from 1 to {count}', { count: max }))
}

/** A form's field "Days", in seconds. It also takes a duration as the commands do, such as 12h. */
export function readDays(text: string | null, fallback: number): number {
  const typed = text?.trim() || String(fallback)
  try {
    return duration('1s', '365d')(/^\d+$/.test(typed) ? `${typed}d` : typed)
  } catch {
    throw invalid('days', t('it is a whole number from 1 to 365, or a time such as 12h'))
  }
}

/** A person's name. Keyboards and address books add unseen direction marks, which are dropped. */
export function readPerson(value: unknown, field = 'name'): string | undefined {
  const text =
    typeof value === 'string' ? ifVisible(value.replace(/[\u200e\u200f\u061c]/g, '')) : (value ?? undefined)
  if (MEMBER.name(text)) return text as string | undefined
  throw invalid(field, t('a name is one line of at most {count} characters', { count: LIMITS.personLength }))
}

/** In seconds since 1970. Undefined for one that is absent or null. */
export function readEnd(fields: Fields, name: string): number | undefined {
  const value = fields[name] ?? undefined
  if (value !== 0 && MEMBER.until(value)) return value as number | undefined
  throw invalid(name, 'it is a whole number of seconds since 1970, or null')
}

export function readOwnName(value: unknown): string {
  const name = readPerson(value)
  if (name) return name
  throw new Refusal('invalid_request', t('Type your name.'))
}
