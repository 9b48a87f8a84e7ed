// The parts that every page is made of, in the browser and on the server. Preact keeps text as text.

import { type ComponentChildren, createContext, type JSX } from 'preact'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import { asAttribute } from './sentences.js'

/** What the server tells the sign-in page. */
export interface PageSettings {
  /** The app that the visitor is signing in to. */
  app?: string | undefined
  /** The way back to that app, for someone who does not sign in. */
  backToApp?: string | undefined
  /** APP_NAME. */
  name?: string | undefined
  /** PUBLIC_URL's host, if it is set. */
  host?: string | undefined
  /** Where the service's own routes are, under PUBLIC_URL. */
  routes: string
  /** Whether the page stands in for another route. */
  standsIn?: boolean | undefined
  /** Set when the page is only there to add a passkey. */
  passkey?: object | undefined
  contact?: string | undefined
  logo?: string | undefined
  relays: readonly string[]
  hasSessions: boolean
  hasProfiles: boolean
  hasMembers: boolean
  hasPasskeySignIn: boolean
}

/** What a link is for: a passkey for this key, or an invitation. */
export interface LinkOffer {
  npub?: string
  roles?: readonly string[]
  /** Undefined for the operator, and for a manager who has no name. */
  inviter?: string | undefined
  /** Whether a passkey alone can accept this invitation. */
  may_join?: true | undefined
  /** The one that the invitation gives. */
  name?: string | undefined
  /** Set for a recovery link. */
  recovers?: { name: string | undefined }
  /** Set alone, for a visitor who already has all that the invitation gives. */
  is_accepted?: true
}

/** The operator's own logo, if there is one. */
export const LogoUrl = createContext<string | undefined>(undefined)

export function Logo(): JSX.Element {
  const ours = (
    <svg viewBox="0 0 48 48" class="icon" aria-hidden="true">
      <circle cx="18.5" cy="29.5" r="6.5" />
      <path d="M23.3 24.7 35 13m-3.5 3.5 4 4M27 21l3 3" />
    </svg>
  )
  return <LogoUrl.Consumer>{(url) => (url ? <img class="logo" src={url} alt="" /> : ours)}</LogoUrl.Consumer>
}

export function Heading({ title, children }: { title: Words; children?: ComponentChildren }): JSX.Element {
  return (
    <header>
      <Logo />
      <h1 tabIndex={-1}>{title}</h1>
      {children}
    </header>
  )
}

/** web/controls.ts makes it work. */
export function CopyButton({
  text,
  label,
  class: look,
}: {
  text: string
  label: Words
  class?: string | undefined
}): JSX.Element {
  return (
    <>
      <button type="button" class={look} data-copy={text} data-done={asAttribute(t('Copied'))}>
        {label}
      </button>
      <span class="unseen" aria-live="polite" />
    </>
  )
}

/** What someone is known by. A keyless member has a short id, which a manager can search for. */
export interface OwnKey {
  npub: string
  keyless?: boolean | undefined
  pubkey?: string | undefined
}

const shownId = ({ npub, keyless, pubkey = '' }: OwnKey): string => (keyless ? pubkey.slice(0, 12) : npub)

export function PublicKey({ of }: { of: OwnKey }): JSX.Element {
  return (
    <dl>
      <dt>{of.keyless ? t('Your member id') : t('Your public key')}</dt>
      <dd class="key">{shownId(of)}</dd>
    </dl>
  )
}

/** Without "user", which everyone has. */
export function RoleTags({ roles: all }: { roles: readonly string[] }): JSX.Element | null {
  const roles = all.filter((role) => role !== 'user')
  if (roles.length === 0) return null
  return (
    <ul class="tags" aria-label={asAttribute(t('Roles'))}>
      {roles.map((role) => (
        <li key={role}>{role}</li>
      ))}
    </ul>
  )
}

export interface Tile {
  name: string
  url: string
}

export function Tiles({ apps }: { apps: readonly Tile[] }): JSX.Element {
  const links = apps.map(({ name, url }) => {
    const { host } = new URL(url)
    return (
      <li>
        <a href={url} data-initial={[...name][0]?.toUpperCase()}>
          <span>
            <b dir="auto">{name}</b> {!name.startsWith(host) && <small>{host}</small>}
          </span>
        </a>
      </li>
    )
  })
  return <ul class="apps">{links}</ul>
}

/** For a key that was refused. */
export function AskForAccess({
  of,
  contact,
  isMain = true,
}: {
  of: OwnKey
  contact: string | undefined
  isMain?: boolean
}): JSX.Element {
  return (
    <>
      <PublicKey of={of} />
      {contact && (
        <a class={isMain ? 'button primary' : 'button'} href={contact} rel="noreferrer" target="_blank">
          {t('Ask for access')}
        </a>
      )}
      <CopyButton
        text={shownId(of)}
        label={of.keyless ? t('Copy your member id') : t('Copy your npub')}
        class={contact || !isMain ? undefined : 'primary'}
      />
    </>
  )
}

export function QrCode({ modules, label }: { modules: boolean[][]; label: Words }): JSX.Element {
  const squares = modules.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')))
  return (
    <svg
      class="qr"
      role="img"
      aria-label={asAttribute(label)}
      viewBox={`0 0 ${modules.length} ${modules.length}`}
    >
      <path d={squares.join('')} />
    </svg>
  )
}

interface ActionProps {
  label: Words
  onClick(): unknown
  look?: 'primary' | 'quiet' | 'danger' | undefined
}

/** The second click of a double click is ignored, or a signer would be asked twice. */
export function Action({ label, onClick, look }: ActionProps): JSX.Element {
  return (
    <button type="button" class={look} onClick={({ detail }) => detail < 2 && onClick()}>
      {label}
    </button>
  )
}
