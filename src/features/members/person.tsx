// How the members page says who someone is.

import type { ComponentChildren, JSX } from 'preact'
import type { Parts } from '../../auth/parts.js'
import type { Visit } from '../../http/own-pages.js'
import { chosenNameOf, identityOf } from '../../policy/identity.js'
import type { User } from './directory.js'

/** A profile's name is anyone's to choose, so it is marked, and never stands without the key. */
function NameOf({
  parts: { policy, profiles },
  pubkey,
}: {
  parts: Parts
  pubkey: string
}): JSX.Element | null {
  const [chosen, claimed] = [chosenNameOf(policy, pubkey), profiles.peek(pubkey)?.name]
  const { username } = identityOf(policy, pubkey)
  if (chosen)
    return (
      <span class="cut">
        <b>
          <bdi>{chosen}</bdi>
        </b>{' '}
        {username !== chosen && !username.startsWith('npub1') && <span class="hint">{username}</span>}
      </span>
    )
  return claimed ? (
    <span class="cut">
      <span class="hint">Own claim:</span> “<bdi>{claimed}</bdi>”
    </span>
  ) : null
}

/** For a row of a list. The key is whole, though only its start is seen. */
export function Person({
  parts,
  pubkey,
  children,
}: {
  parts: Parts
  pubkey: string
  children?: ComponentChildren
}): JSX.Element {
  const note = parts.policy.roster.keys.get(pubkey)?.member?.note
  return (
    <div>
      <NameOf {...{ parts, pubkey }} />
      {note && (
        <span class="cut hint">
          <bdi>{note}</bdi>
        </span>
      )}
      <span class="cut key">{identityOf(parts.policy, pubkey).npub}</span>
      {children}
    </div>
  )
}

export function Who({ parts, pubkey }: { parts: Parts; pubkey: string }): JSX.Element {
  return (
    <div>
      <NameOf {...{ parts, pubkey }} />
      <p class="key">{identityOf(parts.policy, pubkey).npub}</p>
    </div>
  )
}

/** What someone may do, and their state, in short words. A list shows only the first few roles. */
export function Standing({
  visit,
  user,
  mostRoles = Infinity,
}: {
  visit: Visit
  user: User
  mostRoles?: number
}): JSX.Element {
  const { pubkey, blocked, sessions, passkeys } = user
  const roles = user.roles.filter((role) => role !== 'user')
  return (
    <p class="tags">
      {pubkey === visit.signIn.pubkey && <span class="tag">You</span>}
      {roles.slice(0, mostRoles).map((role) => (
        <span class="tag cut">{role}</span>
      ))}
      {roles.length > mostRoles && <span class="tag">{roles.length - mostRoles} more</span>}
      {blocked && <span class="tag problem">Blocked</span>}
      {!blocked && user.roles.length === 0 && <span class="tag problem">Not let in</span>}
      {!blocked && passkeys === 0 && visit.parts.policy.isGuarded(pubkey) && (
        <span class="tag problem">Needs a passkey</span>
      )}
      {user.roles.length > 0 && sessions > 0 && <span class="tag good">Signed in</span>}
    </p>
  )
}

/** By the button that was pressed. */
const DONE = new Map([
  ['save', 'The changes are saved.'],
  ['let in', 'The key is now a member.'],
  ['remove', 'The key is no longer in the roster.'],
  ['block', 'The key is blocked.'],
  ['unblock', 'The roster no longer blocks the key.'],
  ['sign out', 'The key is signed out everywhere.'],
  ['revoke', 'The invitation is revoked.'],
  ['remove passkey', 'The passkey is removed.'],
])

export function Outcome({ visit }: { visit: Visit }): JSX.Element {
  return (
    <p role="status" class="note good">
      {DONE.get(visit.query.get('done') ?? '')}
    </p>
  )
}
