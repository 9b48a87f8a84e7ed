// The members page, and all its buttons.

import { parsePubkey } from '../../core/nip98/nip19.js'
import { aboutUntold } from '../../pages/shared/words.js'
import type { Answer, Visit } from '../../pages/visit.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { signOutEverywhere } from '../../roster/changes/sign-out.js'
import { readEndDate } from '../../roster/dates.js'
import { readDays, readPerson } from '../../roster/fields.js'
import { splitRoles } from '../../roster/names.js'
import type { Route } from '../../route.js'
import { readKey } from '../../route.js'
import type { Words } from '../../util/sentence.js'
import { joined, t } from '../../util/sentence.js'
import { untoldApps } from '../apps/tiles.js'
import type { Button, Done } from '../buttons/button.js'
import { managersPage } from '../buttons/own-page.js'
import { invite, revokeInvitation } from '../joining/invitations/invitations.js'
import { revokeLink } from '../joining/links/links.js'
import { dismiss } from '../joining/waiting.js'
import { makeRecoveryLink } from '../passkeys/keyless/recovery.js'
import { makePasskeyLink, removePasskey } from '../passkeys/passkeys.js'
import { sendEditForm, sendInviteForm } from './forms.js'
import { sendMembersPage } from './list-page.js'
import { sendMemberPage } from './member-page.js'
import { block, letIn, removeMember, setMember, unblock } from './members.js'
import { makeLink, sendNewLink } from './new-link.js'
import { viewOfKey } from './person.js'
import {
  askAboutBlock,
  askAboutInvitation,
  askAboutPasskey,
  askAboutRecovery,
  askAboutRemoval,
  askAboutSignOut,
} from './questions.js'

const show: Answer = (visit) => {
  const search = visit.view.get('search')?.trim() ?? ''
  const pubkey = parsePubkey(search)
  return pubkey ? sendMemberPage(visit, pubkey) : sendMembersPage(visit, search.slice(0, 100))
}

const keyOf = ({ form }: Visit): string => readKey(form.get('key'))
const idOf = ({ form }: Visit): string => form.get('id') ?? ''
/** From the boxes that are ticked, and the field for other roles. */
const rolesIn = ({ form }: Visit): string[] => splitRoles(form.getAll('roles'))

function endIn({ parts, form }: Visit, field: string, present?: number): number | undefined {
  const text = form.get(field)?.trim()
  return text ? readEndDate(text, parts.config.timeZone, present) : undefined
}

async function give({ parts, actor }: Visit, command: Command, notice: Words): Promise<Done> {
  const isChanged = await changeRoster(parts, actor, command)
  return { notice: isChanged ? notice : t('Nothing has changed, since that was so already.') }
}

/** Gives the command, and then shows that key, with any warning about what was just saved. */
async function giveAndShow(visit: Visit, command: Command, notice: Words): Promise<Done> {
  return { ...(await give(visit, command, notice)), view: viewOfKey(visit, keyOf(visit)) }
}

const withUntold = (visit: Visit, notice: Words): Words =>
  joined(notice, aboutUntold(untoldApps(visit.parts, keyOf(visit))))

const BUTTONS: Record<string, Omit<Button, 'who'>> = {
  edit: { shows: (visit) => sendEditForm(visit, keyOf(visit)) },
  save: {
    form: 'edit',
    act(visit) {
      const { form, parts } = visit
      const until = endIn(visit, 'until', parts.policy.roster.keys.get(keyOf(visit))?.member?.until)
      const typed = { name: form.get('name'), username: form.get('username'), note: form.get('note'), until }
      // As at the operator's route, a field that is not sent stays as it is.
      const sent = Object.entries(typed).filter(([name]) => form.has(name))
      const fields = { ...Object.fromEntries(sent), roles: rolesIn(visit) }
      return giveAndShow(visit, setMember(visit.parts, keyOf(visit), fields), t('The changes are saved.'))
    },
  },
  'let in': {
    act: (visit) =>
      giveAndShow(
        visit,
        letIn(keyOf(visit), readPerson(visit.form.get('name')), endIn(visit, 'until')),
        t('The key is now a member.'),
      ),
  },
  dismiss: {
    async act(visit) {
      await dismiss(visit.parts, keyOf(visit))
      return { notice: t('The request is dismissed.') }
    },
  },
  'revoke link': {
    act(visit) {
      const list = idOf(visit) === 'recovery_links' ? 'recovery_links' : 'passkey_links'
      return give(visit, revokeLink(keyOf(visit), list), t('The link is revoked.'))
    },
  },
  remove: {
    asks: (visit) => askAboutRemoval(visit, keyOf(visit)),
    act: (visit) =>
      give(visit, removeMember(keyOf(visit)), withUntold(visit, t('The key is no longer in the roster.'))),
  },
  block: {
    asks: (visit) => askAboutBlock(visit, keyOf(visit)),
    act: (visit) => give(visit, block(keyOf(visit)), withUntold(visit, t('The key is blocked.'))),
  },
  unblock: { act: (visit) => give(visit, unblock(keyOf(visit)), t('The roster no longer blocks the key.')) },
  'sign out': {
    asks: (visit) => askAboutSignOut(visit, keyOf(visit)),
    async act(visit) {
      await signOutEverywhere(visit.parts, visit.actor, keyOf(visit))
      return { notice: withUntold(visit, t('The key is signed out everywhere.')) }
    },
  },
  'remove passkey': {
    asks: (visit) => askAboutPasskey(visit, keyOf(visit), t('Remove passkey')),
    act: (visit) => give(visit, removePasskey(keyOf(visit), idOf(visit)), t('The passkey is removed.')),
  },
  'passkey link': {
    act: (visit) => makeLink(visit, (seed) => makePasskeyLink(visit.parts, keyOf(visit), seed)),
  },
  'recovery link': {
    needs: 'passkey sign-in',
    asks: (visit) => askAboutRecovery(visit, keyOf(visit)),
    act: (visit) => makeLink(visit, (seed) => makeRecoveryLink(visit.parts, keyOf(visit), seed)),
  },
  'new invitation': { shows: sendInviteForm },
  invite: {
    form: 'new invitation',
    act(visit) {
      const { parts, form } = visit
      const fields = {
        roles: rolesIn(visit),
        uses: Number(form.get('uses') || 1),
        expires_in: readDays(form.get('days'), 7),
        name: form.get('name'),
        member_until: endIn(visit, 'member_until'),
        username: form.get('username'),
        note: form.get('note'),
      }
      return makeLink(visit, (seed) => invite(parts, fields, seed))
    },
  },
  link: { shows: (visit) => sendNewLink(visit, idOf(visit)) },
  revoke: {
    asks: askAboutInvitation,
    act: (visit) => give(visit, revokeInvitation(visit.parts, idOf(visit)), t('The invitation is revoked.')),
  },
}

export const MEMBERS_PAGE: Route = managersPage({
  path: 'members',
  shows: show,
  viewedBy: ['search', 'signed_in', 'cursor', 'show', 'from'],
  buttons: BUTTONS,
})
