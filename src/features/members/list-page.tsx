import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import type { Parts } from '../../auth/parts.js'
import { isOutOfReach } from '../../auth/roster-changes.js'
import type { TurnedAway } from '../../auth/turned-away.js'
import type { Visit } from '../../http/own-pages.js'
import { Buttons, Field, Section, When } from '../../http/pages/form-parts.js'
import { HiddenFields, sendPage } from '../../http/pages/layout.js'
import { explain, explainLists } from '../../policy/explain.js'
import type { Invitation } from '../../roster/roster.js'
import { Heading, Roles } from '../../ui/parts.js'
import { openInvitations } from '../invitations/invitations.js'
import type { User } from './directory.js'

/** By the button that was pressed. */
const DONE = new Map([
  ['save', 'The changes are saved.'],
  ['let in', 'The key is now a member.'],
  ['remove', 'The key is no longer in the roster.'],
  ['block', 'The key is blocked.'],
  ['unblock', 'The roster no longer blocks the key.'],
  ['sign out', 'The key is signed out everywhere.'],
  ['revoke', 'The invitation is revoked.'],
])

export function sendMembersPage(
  visit: Visit,
  { users, next }: { users: User[]; next: string | undefined },
  turnedAway: TurnedAway[],
): FastifyReply {
  const { parts, query, proof } = visit
  const [search, signed_in] = ['search', 'signed_in'].map((name) => query.get(name) ?? undefined)
  const pageAt = (cursor: string): string =>
    `members?${new URLSearchParams({ ...(search && { search }), ...(signed_in && { signed_in }), cursor })}`
  const content = (
    <>
      <Heading title="Members" />
      <p role="status" class="note">
        {DONE.get(query.get('done') ?? '')}
      </p>
      {[...explainLists(parts.policy)].map((line) => (
        <p class="note">{line}</p>
      ))}
      <Buttons fields={proof} buttons={{ 'new invitation': 'Invite' }} main="new invitation" />
      <form class="inline" action="members">
        <Field label="Find a name, role or npub" name="search" type="search" value={search} />
        <button type="submit">Search</button>
        <label class="choice">
          <input type="checkbox" name="signed_in" checked={Boolean(signed_in)} /> Only who is signed in
        </label>
      </form>
      <Section
        title="Keys"
        empty={next ? 'None so far. There are more to look through.' : 'No key matches.'}
        items={users.map((user) => <Member {...{ visit, user }} />)}
      />
      <nav aria-label="Pages">
        {query.get('cursor') && <a href={pageAt('')}>First page</a>}
        {next && <a href={pageAt(next)}>Next page</a>}
      </nav>
      <Section
        title="Open invitations"
        empty="There are none."
        items={openInvitations(parts).map((invitation) => <OpenInvitation {...{ visit, invitation }} />)}
      />
      <Section
        title="Turned away"
        empty="Nobody has signed and been refused lately."
        items={turnedAway.map((one) => <Refused visit={visit} {...one} />)}
      />
      <form method="post" class="inline">
        <HiddenFields fields={proof} />
        <Field label="Add a key by its npub" name="key" required />
        <button type="submit" name="do" value="edit">
          Add
        </button>
      </form>
      <nav aria-label="Elsewhere">
        <a href="login">Back</a>
        <a href="account">Your account</a>
      </nav>
    </>
  )
  return sendPage(visit.reply, { title: 'Members', content, bar: <span /> })
}

/** A profile's name is anyone's to choose, so it never stands alone. */
export function Who({ parts: { policy, profiles }, pubkey }: { parts: Parts; pubkey: string }): JSX.Element {
  const { npub, username } = policy.identityOf(pubkey)
  const claimed = profiles.peek(pubkey)?.name
  return (
    <>
      {!username.startsWith('npub1') && (
        <p>
          <b>{username}</b>
        </p>
      )}
      <p class="key">{npub}</p>
      {claimed && (
        <p class="hint">
          Calls themself “<bdi>{claimed}</bdi>” (their own claim, not checked)
        </p>
      )}
    </>
  )
}

function Member({ visit: { parts, proof, signIn }, user }: { visit: Visit; user: User }): JSX.Element {
  const { pubkey, roles, blocked, sessions, note } = user
  const entry = parts.policy.roster.keys.get(pubkey)
  const isInReach = !isOutOfReach(parts.policy, pubkey, signIn.pubkey)
  const mayRefuse = isInReach && pubkey !== signIn.pubkey
  const buttons = {
    edit: isInReach && 'Edit',
    'passkey link': isInReach && !blocked && 'Passkey link',
    'sign out': 'Sign out',
    remove: mayRefuse && entry?.member && 'Remove',
    block: mayRefuse && !blocked && 'Block',
    unblock: isInReach && entry?.blocked && 'Unblock',
  }
  return (
    <li>
      <Who parts={parts} pubkey={pubkey} />
      <p>
        {pubkey === signIn.pubkey && <span class="tag">You</span>}
        {blocked ? (
          <span class="tag problem">Blocked</span>
        ) : (
          sessions > 0 && <span class="tag good">Signed in</span>
        )}
        {roles.map((role) => (
          <span class="tag">{role}</span>
        ))}
      </p>
      {note && (
        <p>
          <bdi>{note}</bdi>
        </p>
      )}
      {[...explain(parts.policy, pubkey)].map((line) => (
        <p class="hint">{line}</p>
      ))}
      <Buttons fields={{ ...proof, key: pubkey }} buttons={buttons} />
    </li>
  )
}

function OpenInvitation({
  visit: { parts, proof },
  invitation,
}: {
  visit: Visit
  invitation: Invitation
}): JSX.Element {
  const { id, roles, uses_left, expires_at, made_by, username } = invitation
  return (
    <li>
      <p>
        {uses_left === 1 ? '1 use' : `${uses_left} uses`} left{username && `, for ${username}`}, until{' '}
        <When at={expires_at * 1000} />
      </p>
      <Roles roles={['user', ...roles]} />
      <p class="hint">Made by {made_by ? parts.policy.identityOf(made_by).username : 'the operator'}</p>
      <Buttons fields={{ ...proof, id }} buttons={{ revoke: 'Revoke' }} />
    </li>
  )
}

function Refused({ visit: { parts, proof }, pubkey, at }: { visit: Visit } & TurnedAway): JSX.Element {
  const isBlocked = parts.policy.isBlocked(pubkey)
  return (
    <li>
      <Who parts={parts} pubkey={pubkey} />
      <p class="hint">
        Signed <When at={at} />
        {isBlocked && '. It is blocked'}
      </p>
      {!isBlocked && (
        <Buttons fields={{ ...proof, key: pubkey }} buttons={{ 'let in': 'Let in', block: 'Block' }} />
      )}
    </li>
  )
}
