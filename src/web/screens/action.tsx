import type { JSX } from 'preact'

interface Props {
  label: string
  onClick(): unknown
  look?: 'primary' | 'quiet' | undefined
}

export function Action({ label, onClick, look }: Props): JSX.Element {
  return (
    <button type="button" class={look} onClick={onClick}>
      {label}
    </button>
  )
}
