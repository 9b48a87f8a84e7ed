// The pages that the members page's buttons lead to.
import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { encode } from 'uqr'
import type { Visit } from '../../http/own-pages.js'
import { onceOnly } from '../../http/own-pages.js'
import { Field, Form, When } from '../../http/pages/form-parts.js'
import { sendStep } from '../../http/pages/site-page.js'
import { ROLE_NAME, usernameWarning } from '../../names.js'
import { LIMITS } from '../../roster/roster.js'
import { CopyButton, QrCode, Roles } from '../../ui/parts.js'
import { openInvitations } from '../invitations/invitations.js'
import type { MadeLink } from '../links/links.js'
import { Who } from './person.js'

const MAX_OFFERED_ROLES = 24

/** Offers the roles that are in use. A role exists as soon as someone has it. */
function RoleChoice({
  visit,
  chosen: given,
  isOwn,
}: {
  visit: Visit
  chosen: readonly string[]
  isOwn?: boolean
}): JSX.Element {
  const chosen = given.filter((role) => ROLE_NAME.test(role))
  const isFixed = (role: string): boolean =>
    Boolean(isOwn && visit.parts.policy.rules.managerRoles?.includes(role))
  const { rules, roster } = visit.parts.policy
  const inUse = new Set([
    ...chosen,
    ...(rules.guardedRoles ?? []),
    ...[...new Set(rules.users.values())].flat(),
    ...rules.lists.flatMap(({ roles }) => roles),
    ...[...roster.keys.values()].flatMap(({ member }) => member?.roles ?? []),
  ])
  const offered = [...inUse]
    .filter((role) => role && role !== 'user')
    .slice(0, chosen.length + MAX_OFFERED_ROLES)
  return (
    <fieldset>
      <legend>Roles, besides “user”</legend>
      {offered.sort().map((role) => (
        <label class="choice">
          <input
            type="checkbox"
            name="roles"
            value={role}
            checked={chosen.includes(role)}
            disabled={isFixed(role)}
          />{' '}
          {role}
          {isFixed(role) && chosen.includes(role) && <input type="hidden" name="roles" value={role} />}
          {rules.guardedRoles?.includes(role) && <span class="hint">needs a passkey link too</span>}
        </label>
      ))}
      <Field
        label="Other roles"
        name="roles"
        placeholder="editor, team:ops"
        value={given.filter((role) => role && !chosen.includes(role)).join(', ')}
      />
    </fieldset>
  )
}

/** With a `problem`, it shows what was typed. */
export function sendEditForm(visit: Visit, pubkey: string, problem?: string): FastifyReply {
  const { parts, form } = visit
  const saved = parts.policy.roster.keys.get(pubkey)?.member
  const shown = problem
    ? { roles: form.getAll('roles'), username: form.get('username'), note: form.get('note') }
    : saved
  const isIn = parts.policy.isListed(pubkey)
  const nameInFile = parts.policy.rules.names.get(pubkey)?.username
  const body = (
    <>
      <Who parts={parts} pubkey={pubkey} />
      <p class="hint">This form changes the roster, which adds to what the access file and lists say.</p>
      <Form fields={{ ...visit.proof, key: pubkey }} does="save" label={isIn ? 'Save' : 'Let in'}>
        <RoleChoice visit={visit} chosen={shown?.roles ?? []} isOwn={pubkey === visit.signIn.pubkey} />
        <Field
          label="User name"
          name="username"
          value={shown?.username ?? ''}
          readOnly={Boolean(nameInFile)}
          hint={
            nameInFile
              ? `The access file sets it to ${nameInFile}.`
              : 'Apps may link accounts by it, so choose it before the first sign-in.'
          }
        />
        <Field
          label="Note"
          name="note"
          value={shown?.note ?? ''}
          maxLength={LIMITS.noteLength}
          hint="Only managers see it."
        />
      </Form>
    </>
  )
  return sendStep(visit, isIn ? 'Edit a member' : 'Add to the roster', body, problem)
}

export function sendInviteForm(visit: Visit, problem?: string): FastifyReply {
  const { form } = visit
  const body = (
    <Form fields={onceOnly(visit)} does="invite" label="Invite">
      <RoleChoice visit={visit} chosen={form.getAll('roles')} />
      <div class="pair">
        <Field
          label="Uses"
          name="uses"
          type="number"
          min={1}
          max={LIMITS.members}
          value={form.get('uses') ?? 1}
        />
        <Field label="Days" name="days" inputMode="numeric" value={form.get('days') ?? 7} />
      </div>
      <Field
        label="User name (optional, for a single use)"
        name="username"
        value={form.get('username') ?? ''}
      />
      <Field
        label="Note"
        name="note"
        value={form.get('note') ?? ''}
        maxLength={LIMITS.noteLength}
        hint="Who it is for. Only managers see it, and a new member keeps it."
      />
    </Form>
  )
  return sendStep(visit, 'Invite someone', body, problem)
}

/** With `pubkey`, it is a passkey link. */
export function sendNewLink(
  visit: Visit,
  { url, expires_at, roles }: MadeLink & { roles?: string[] },
  pubkey?: string,
): FastifyReply {
  const use = pubkey
    ? 'Send it to the owner of this key, once you are sure that it is they who asked.'
    : 'Whoever opens it and signs becomes a member, with these roles.'
  const warning = usernameWarning(visit.form.get('username')?.trim())
  const body = (
    <>
      {pubkey && <Who parts={visit.parts} pubkey={pubkey} />}
      <p class="lead">
        {use} It ends <When at={expires_at * 1000} />, and is shown only now.
      </p>
      {roles && <Roles roles={[...new Set(['user', ...roles])]} />}
      {warning && <p class="note">{warning}</p>}
      <p class="key secret">{url}</p>
      <CopyButton text={url} label="Copy link" class="primary" />
      <QrCode modules={encode(url, { border: 4 }).data} label="QR code of the link" />
    </>
  )
  return sendStep(visit, pubkey ? 'Passkey link' : 'Your invitation', body)
}

export type Question = 'remove' | 'block' | 'remove passkey'

export function sendQuestion(visit: Visit, what: Question, pubkey: string): FastifyReply {
  const { policy } = visit.parts
  const staysIn =
    policy.rules.allowsUnlisted || policy.sourcesOf(pubkey).some(({ place }) => place !== 'roster')
  const { label, effect } = {
    'remove passkey': {
      label: 'Remove passkey',
      effect: `The sign-ins and tokens that it made end too. ${policy.passkeysOf(pubkey).length > 1 ? '' : 'It is the last one. If none of this key’s roles needs a passkey, a signature alone then signs it in.'}`,
    },
    block: {
      label: 'Block',
      effect: 'It is refused from now on, whatever else lets it in, until you unblock it.',
    },
    remove: {
      label: 'Remove',
      effect: `It loses the roles, user name and note that the roster gives it. ${staysIn ? 'The access file or a list still lets it in.' : 'It is signed out, and can no longer sign in.'}`,
    },
  }[what]
  const mayReturn = what === 'remove' && openInvitations(visit.parts).length > 0
  const body = (
    <>
      <Who parts={visit.parts} pubkey={pubkey} />
      <p class="lead">{effect}</p>
      <Form
        fields={{ ...visit.proof, key: pubkey, id: visit.form.get('id') ?? undefined, sure: 'yes' }}
        does={what}
        label={label}
        look="danger"
      />
      {mayReturn && (
        <Form fields={{ ...visit.proof, key: pubkey, sure: 'yes' }} does="block" label="Block" look="">
          <p class="note">
            An open invitation could let this key back in, if its owner has the link. To keep it out, block
            it.
          </p>
        </Form>
      )}
    </>
  )
  return sendStep(visit, what === 'remove passkey' ? 'Remove this passkey?' : `${label} this key?`, body)
}
