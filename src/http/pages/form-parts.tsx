// The parts of the account page and the members page.
import type { ComponentChildren, JSX } from 'preact'
import { toIsoSeconds } from '../../clock.js'
import { HiddenFields } from './layout.js'

/** In UTC, since the server does not know the reader's zone. */
export function When({ at }: { at: number }): JSX.Element {
  const time = toIsoSeconds(at)
  return <time dateTime={time}>{time.slice(0, 16).replace('T', ' ')} UTC</time>
}

export function Section({
  title,
  empty,
  items,
}: {
  title: string
  empty: string
  items: JSX.Element[]
}): JSX.Element {
  return (
    <section>
      <h2>{title}</h2>
      {items.length > 0 ? <ul class="rows">{items}</ul> : <p class="hint">{empty}</p>}
    </section>
  )
}

/** A row of buttons, each named by what it posts as "do". Those that are false are left out. */
export function Buttons({
  fields,
  buttons,
  main,
}: {
  fields: Record<string, string | undefined>
  buttons: Record<string, string | false | undefined>
  main?: string
}): JSX.Element {
  return (
    <form method="post" class="buttons">
      <HiddenFields fields={fields} />
      {Object.entries(buttons).map(
        ([name, label]) =>
          label && (
            <button type="submit" name="do" value={name} class={name === main ? 'primary' : undefined}>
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
}: { label: string; hint?: ComponentChildren; name: string } & JSX.InputHTMLAttributes): JSX.Element {
  const hintId = `${input.name}-hint`
  return (
    <div class="field">
      <label for={input.name}>{label}</label>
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
  label: string
  look?: string
  children?: ComponentChildren
}

export function Form({ fields, does, label, look = 'primary', children }: FormProps): JSX.Element {
  return (
    <form method="post">
      <HiddenFields fields={fields} />
      {children}
      <button type="submit" class={look} name="do" value={does}>
        {label}
      </button>
    </form>
  )
}
