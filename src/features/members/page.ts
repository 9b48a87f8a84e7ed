import { signOutEverywhere } from '../../auth/sign-out.js'
import { readTurnedAway } from '../../auth/turned-away.js'
import type { Pressable } from '../../http/own-pages.js'
import { type Answer, orAgain, ownPage, type Visit } from '../../http/own-pages.js'
import type { Route } from '../../http/route.js'
import { readKey } from '../../http/route.js'
import { splitRoles } from '../../names.js'
import { DAY } from '../../roster/fields.js'
import { invite, revokeInvitation } from '../invitations/invitations.js'
import { makePasskeyLink } from '../passkeys/passkeys.js'
import { listUsers } from './directory.js'
import { sendEditForm, sendInviteForm, sendNewLink, sendQuestion } from './forms.js'
import { sendMembersPage } from './list-page.js'
import { block, removeMember, setMember, unblock } from './members.js'

const PAGE_SIZE = 25

const show: Answer = async (visit) => {
  const { parts, query } = visit
  const search = query.get('search')?.trim().slice(0, 100)
  const [page, turnedAway] = await Promise.all([
    listUsers(parts, {
      size: PAGE_SIZE,
      search,
      cursor: query.get('cursor') ?? '',
      onlySignedIn: query.has('signed_in'),
    }),
    readTurnedAway(parts),
  ])
  return sendMembersPage(
    visit,
    page,
    turnedAway.filter(({ pubkey }) => !parts.policy.rolesOf(pubkey)),
  )
}

const keyOf = ({ form }: Visit): string => readKey(form.get('key'))

/** From the boxes that are ticked, and the field for other roles. */
const rolesIn = (form: URLSearchParams): string[] => splitRoles(form.getAll('roles'))

/** Makes the change, and goes back to the same page of the list, with a line that says what was done. */
function change(make: (visit: Visit, manager: string) => Promise<void>): Answer {
  return async (visit) => {
    await make(visit, visit.signIn.pubkey)
    const query = new URLSearchParams(visit.query)
    query.set('done', visit.form.get('do') ?? '')
    return visit.reply.redirect(`members?${query}`, 303)
  }
}

function askFirst(what: 'remove' | 'block', answer: Answer): Answer {
  return (visit) => (visit.form.has('sure') ? answer(visit) : sendQuestion(visit, what, keyOf(visit)))
}

const BUTTONS: Record<string, Answer> = {
  edit: (visit) => sendEditForm(visit, keyOf(visit)),
  save: orAgain(
    change((visit, manager) => {
      const { parts, form } = visit
      return setMember(
        parts,
        keyOf(visit),
        { roles: rolesIn(form), username: form.get('username'), note: form.get('note') },
        manager,
      )
    }),
    (visit, problem) => sendEditForm(visit, keyOf(visit), problem),
  ),
  'let in': change((visit, manager) => {
    const roles = visit.parts.policy.roster.keys.get(keyOf(visit))?.member?.roles
    return setMember(visit.parts, keyOf(visit), { roles }, manager)
  }),
  remove: askFirst(
    'remove',
    change((visit, manager) => removeMember(visit.parts, keyOf(visit), manager)),
  ),
  block: askFirst(
    'block',
    change((visit, manager) => block(visit.parts, keyOf(visit), manager)),
  ),
  unblock: change((visit, manager) => unblock(visit.parts, keyOf(visit), manager)),
  'sign out': change(async (visit, by) => {
    await signOutEverywhere(visit.parts, keyOf(visit), { manager: by })
    visit.parts.journal.record({ action: 'sign out', pubkey: keyOf(visit), by }, 'Signed out by a manager.')
  }),
  revoke: change(({ parts, form }, manager) => revokeInvitation(parts, form.get('id') ?? '', manager)),

  async 'passkey link'(visit) {
    return sendNewLink(
      visit,
      await makePasskeyLink(visit.parts, keyOf(visit), { manager: visit.signIn.pubkey }),
      keyOf(visit),
    )
  },
  'new invitation': (visit) => sendInviteForm(visit),
  invite: orAgain(async (visit) => {
    const { parts, form, signIn } = visit
    const fields = {
      roles: rolesIn(form),
      uses: Number(form.get('uses') || 1),
      expires_in: Number(form.get('days') || 7) * DAY,
      username: form.get('username'),
    }
    return sendNewLink(visit, {
      ...(await invite(parts, fields, { manager: signIn.pubkey })),
      roles: fields.roles,
    })
  }, sendInviteForm),
}

const forManagers = (handle: Answer): Pressable => ({ who: 'manager', needs: 'members', handle })

export const MEMBERS_PAGE: Route = ownPage(
  'members',
  forManagers(show),
  Object.fromEntries(Object.entries(BUTTONS).map(([name, handle]) => [name, forManagers(handle)])),
)
