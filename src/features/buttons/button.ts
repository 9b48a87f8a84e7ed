// What a button is. It says what it does, and press.ts gives every button the same checks and the same ways back.

import type { FastifyReply } from 'fastify'
import type { ComponentChildren } from 'preact'
import type { Answer, Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import { MAX_ROLES } from '../../roster/names.js'
import type { Gate } from '../../route.js'
import type { Words } from '../../util/sentence.js'

export interface Button extends Gate {
  who: 'holder' | 'user' | 'manager'
  /** For a button that only leads to a page, such as a form. That page has an address of its own. */
  shows?: Answer
  /** What it asks first. With undefined it acts at once. */
  asks?(visit: Visit): Question | undefined
  act?(visit: Visit): Promise<Done | FastifyReply>
  /** The button that shows its form, which comes back with what was typed if the press is refused. */
  form?: string
}

export interface Question {
  title: Words
  /** It repeats the label of the button that led here. */
  label: Words
  body: ComponentChildren
  /** Hidden fields, besides the visitor's proof and the key and id that were sent. */
  fields?: Record<string, string>
  /** Below the button. */
  alternative?: ComponentChildren
}

export interface Done {
  /** Shown once, on the page that follows. */
  notice: Words
  /** What that page shows, if not the same as before. */
  view?: URLSearchParams
}

/** The address of the page that this button leads to. */
export function stepUrl({ path, view, form }: Visit, step: string): string {
  return urlOf(path, view, { step }, subjectOf(form))
}

/** A key, an id, and for an app the roles that it is to need and those that it did. */
const SUBJECT = ['key', 'id', 'needs', 'was']

/** Whom and what a press is about. */
export function subjectOf(fields: URLSearchParams): URLSearchParams {
  return new URLSearchParams(
    [...fields]
      .filter(([name]) => SUBJECT.includes(name))
      .slice(0, MAX_ROLES + SUBJECT.length)
      .map(([name, value]): [string, string] => [name, value.slice(0, 2200)]),
  )
}

export interface OwnPage extends Gate {
  who: 'user' | 'manager'
  path: string
  shows: Answer
  /** The parameters that say what it shows. They are kept through each press. */
  viewedBy?: readonly string[]
  /** Set where a form of it sends a file. */
  bodyLimit?: number
  /** By what each posts as "do". */
  buttons?: Record<string, Button>
}
