// The parts of the account page and the members page.

import { type ComponentChildren, createContext, type JSX } from 'preact'
import { toIsoSeconds } from '../util/clock.js'
import type { Words } from '../util/sentence.js'
import { formatted, t } from '../util/sentence.js'
import { HiddenFields } from './layout.js'

export const Now = createContext(0)

const UNITS = Object.entries({ day: 86_400_000, hour: 3_600_000, minute: 60_000 })

const FORMATS = new Map<string, Intl.RelativeTimeFormat>()

/** Such as "3 days ago", which is right in every time zone. */
function inWords(gap: number): Words {
  const [unit, size] = UNITS.find(([, size]) => Math.abs(gap) >= size * 0.99) ?? []
  if (!size) return gap > 0 ? t('in a moment') : t('just now')
  return formatted((tag) => {
    const format = FORMATS.get(tag) ?? new Intl.RelativeTimeFormat(tag)
    FORMATS.set(tag, format)
    return format.format(Math.sign(gap) * Math.round(Math.abs(gap) / size), unit as 'day')
  })
}

export function When({ at }: { at: number }): JSX.Element {
  return <Now.Consumer>{(now) => <time dateTime={toIsoSeconds(at)}>{inWords(at - now)}</time>}</Now.Consumer>
}

interface SectionProps {
  title: Words
  /** What is said in place of an empty list. */
  empty?: Words
  items: JSX.Element[]
  id?: string
  look?: string
  children?: ComponentChildren
}

export function Section({ title, empty, items, look = '', id, children }: SectionProps): JSX.Element {
  return (
    <section class={`panel ${look}`} id={id}>
      <h2>{title}</h2>
      {items.length > 0 ? <ul class="rows">{items}</ul> : <p class="hint">{empty}</p>}
      {children}
    </section>
  )
}

/** A row of buttons, each named by what it posts as "do". Those that are false are left out. */
export function Buttons({
  fields,
  buttons,
  looks = {},
}: {
  fields: Record<string, string | undefined>
  buttons: Record<string, Words | false | undefined>
  looks?: Record<string, 'primary' | 'danger'>
}): JSX.Element {
  return (
    <form method="post" class="buttons">
      <HiddenFields fields={fields} />
      {Object.entries(buttons).map(
        ([name, label]) =>
          label && (
            <button type="submit" name="do" value={name} class={looks[name]}>
              {label}
            </button>
          ),
      )}
    </form>
  )
}

export function Field({
  label,
  hint,
  ...input
}: { label: Words; hint?: ComponentChildren; name: string } & Omit<
  JSX.InputHTMLAttributes,
  'label'
>): JSX.Element {
  const hintId = `${input.name}-hint`
  return (
    <div class="field">
      <label for={input.id ?? input.name}>{label}</label>
      <input
        id={input.name}
        autocomplete="off"
        autocapitalize="none"
        aria-describedby={hint ? hintId : undefined}
        {...input}
      />
      {hint && (
        <p id={hintId} class="hint">
          {hint}
        </p>
      )}
    </div>
  )
}

interface FormProps {
  fields: Record<string, string | undefined>
  /** What it posts as "do". */
  does: string
  label: Words
  look?: string
  children?: ComponentChildren
}

/** Without autocomplete="off", Back would put the old ticks into a form that was fetched anew, and undo others' edits. */
export function Form({ fields, does, label, look = 'primary', children }: FormProps): JSX.Element {
  return (
    <form method="post" autocomplete="off">
      <HiddenFields fields={fields} />
      {children}
      <button type="submit" class={look} name="do" value={does}>
        {label}
      </button>
    </form>
  )
}
