import type { Command, Making } from '../../auth/command.js'
import { changeRoster } from '../../auth/roster-changes.js'
import { signOutEverywhere } from '../../auth/sign-out.js'
import { Refusal } from '../../errors.js'
import type { Pressable } from '../../http/own-pages.js'
import { type Answer, isFirstPress, orAgain, ownPage, pressOf, type Visit } from '../../http/own-pages.js'
import type { Route } from '../../http/route.js'
import { readKey } from '../../http/route.js'
import { splitRoles } from '../../names.js'
import { parsePubkey, toNpub } from '../../nostr/nip19.js'
import { readDays } from '../../roster/fields.js'
import { invite, openInvitations, revokeInvitation } from '../invitations/invitations.js'
import type { MadeLink } from '../links/links.js'
import { linkFor } from '../links/links.js'
import { makePasskeyLink, removePasskey } from '../passkeys/passkeys.js'
import type { Question } from './forms.js'
import { sendEditForm, sendInviteForm, sendNewLink, sendQuestion } from './forms.js'
import { sendMembersPage } from './list-page.js'
import { sendMemberPage } from './member-page.js'
import { block, removeAndSignOut, setMember, unblock } from './members.js'

const show: Answer = (visit) => {
  const search = visit.query.get('search')?.trim() ?? ''
  const pubkey = parsePubkey(search)
  return pubkey ? sendMemberPage(visit, pubkey) : sendMembersPage(visit, search.slice(0, 100))
}

const keyOf = ({ form }: Visit): string => readKey(form.get('key'))

/** From the boxes that are ticked, and the field for other roles. */
const rolesIn = (form: URLSearchParams): string[] => splitRoles(form.getAll('roles'))

/** Makes the change, and goes back to the same view, with a line that says what was done. */
function change(make: (visit: Visit) => Promise<unknown>): Answer {
  return async (visit) => {
    await make(visit)
    const query = new URLSearchParams(visit.query)
    // A member's own view has the warnings about what was just saved.
    if (visit.form.get('do') === 'save') query.set('search', toNpub(keyOf(visit)))
    query.set('done', visit.form.get('do') ?? '')
    return visit.reply.redirect(`members?${query}`, 303)
  }
}

/** A form that is sent again shows the link that it made, and makes no other. */
async function linkOnce(
  visit: Visit,
  page: string,
  make: (seed: string | undefined) => Making<MadeLink>,
): Promise<MadeLink> {
  const { parts } = visit
  const seed = pressOf(visit)
  // Remembered for as long as the form can be sent, or it could bring back a link that has been used.
  if (await isFirstPress(visit)) {
    const command = make(seed)
    await give(visit, command)
    return command.made
  }
  // The first press may still be at work, here or on another replica.
  await parts.roster.spread()
  await parts.roster.change((roster) => roster)
  const { url, hash } = linkFor(parts, page, seed)
  const open = [...parts.policy.roster.passkey_links, ...openInvitations(parts)].find(
    (link) => link.hash === hash,
  )
  if (open) return { url, expires_at: open.expires_at }
  throw new Refusal(
    'invalid_grant',
    'This form was sent before, and it has no link that is still open. Go back to make a new one.',
  )
}

const give = ({ parts, actor }: Visit, command: Command): Promise<boolean> =>
  changeRoster(parts, actor, command)

function askFirst(what: Question, answer: Answer): Answer {
  return (visit) => (visit.form.has('sure') ? answer(visit) : sendQuestion(visit, what, keyOf(visit)))
}

const BUTTONS: Record<string, Answer> = {
  edit: (visit) => sendEditForm(visit, keyOf(visit)),
  save: orAgain(
    change((visit) => {
      const { form } = visit
      return give(
        visit,
        setMember(visit.parts, keyOf(visit), {
          roles: rolesIn(form),
          username: form.get('username'),
          note: form.get('note'),
        }),
      )
    }),
    (visit, problem) => sendEditForm(visit, keyOf(visit), problem),
  ),
  'let in': change((visit) => {
    const roles = visit.parts.policy.roster.keys.get(keyOf(visit))?.member?.roles
    return give(visit, setMember(visit.parts, keyOf(visit), { roles }))
  }),
  remove: askFirst(
    'remove',
    change((visit) => removeAndSignOut(visit.parts, visit.actor, keyOf(visit))),
  ),
  block: askFirst(
    'block',
    change((visit) => give(visit, block(keyOf(visit)))),
  ),
  unblock: change((visit) => give(visit, unblock(keyOf(visit)))),
  'sign out': change(async (visit) => {
    await signOutEverywhere(visit.parts, visit.actor, keyOf(visit))
  }),
  revoke: change((visit) => give(visit, revokeInvitation(visit.parts, visit.form.get('id') ?? ''))),

  'remove passkey': askFirst(
    'remove passkey',
    change((visit) => give(visit, removePasskey(keyOf(visit), visit.form.get('id') ?? ''))),
  ),

  async 'passkey link'(visit) {
    const link = await linkOnce(visit, 'passkey', (seed) => makePasskeyLink(visit.parts, keyOf(visit), seed))
    return sendNewLink(visit, link, keyOf(visit))
  },
  'new invitation': (visit) => sendInviteForm(visit),
  invite: orAgain(async (visit) => {
    const { parts, form } = visit
    const fields = {
      roles: rolesIn(form),
      uses: Number(form.get('uses') || 1),
      expires_in: readDays(form.get('days'), 7),
      username: form.get('username'),
      note: form.get('note'),
    }
    const link = await linkOnce(visit, 'invitation', (seed) => invite(parts, fields, seed))
    return sendNewLink(visit, { ...link, roles: fields.roles })
  }, sendInviteForm),
}

const forManagers = (handle: Answer): Pressable => ({ who: 'manager', needs: 'members', handle })

export const MEMBERS_PAGE: Route = ownPage(
  'members',
  forManagers(show),
  Object.fromEntries(Object.entries(BUTTONS).map(([name, handle]) => [name, forManagers(handle)])),
)
