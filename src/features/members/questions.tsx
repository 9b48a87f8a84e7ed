// What the buttons that cannot be undone ask first. Each names what it will end.

import type { AccessPolicy } from '../../access/policy.js'
import { Form } from '../../pages/form-parts.js'
import { RoleTags } from '../../pages/shared/parts.js'
import { aboutRevoked } from '../../pages/shared/words.js'
import type { Visit } from '../../pages/visit.js'
import { previewChange } from '../../roster/changes/change-roster.js'
import { revokeAllTokens } from '../../roster/changes/sign-out.js'
import type { ChangeRecord, Link } from '../../roster/roster.js'
import type { Words } from '../../util/sentence.js'
import { joined, t, tCount } from '../../util/sentence.js'
import type { Question } from '../buttons/button.js'
import { onceOnly } from '../buttons/once.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { makeRecoveryLink } from '../passkeys/keyless/recovery.js'
import { findPasskey, removePasskey } from '../passkeys/passkeys.js'
import { nameOfPasskey } from './credential-rows.js'
import { block, removeMember } from './members.js'
import { keyFields, Who } from './person.js'

function aboutEnded({ pubkey, before }: ChangeRecord): Words {
  const { invitations = [], passkey_links = [], recovery_links = [], tokens = [] } = before
  const links = [...invitations, ...passkey_links, ...recovery_links] as Link[]
  const theirs = links.filter(({ made_by }) => made_by === pubkey).length
  return joined(
    aboutRevoked(tokens.map(({ name }) => name)),
    theirs > 0 && aboutLinks(theirs),
    links.length > theirs && t('The open passkey link or recovery link for this key is revoked.'),
  )
}

export function aboutLinks(count: number): Words {
  return tCount(
    count,
    'The open invitation or passkey link that they made is revoked for good.',
    'The {count} open invitations and passkey links that they made are revoked for good.',
  )
}

function about(visit: Visit, pubkey: string, ...sentences: Words[]): Pick<Question, 'body' | 'fields'> {
  const body = [
    visit.actor.kind === 'manager' && <Who parts={visit.parts} pubkey={pubkey} />,
    <p class="lead">{joined(...sentences)}</p>,
  ]
  return { body, fields: visit.actor.kind === 'manager' ? keyFields(visit, pubkey) : {} }
}

export function askAboutBlock(visit: Visit, pubkey: string): Question {
  const { parts, actor } = visit
  const ended = aboutEnded(previewChange(parts, actor, block(pubkey)))
  const effect = t('It is refused from now on, whatever else lets it in, until you unblock it.')
  return { title: t('Block this key?'), label: t('Block'), ...about(visit, pubkey, effect, ended) }
}

export function askAboutRemoval(visit: Visit, pubkey: string): Question {
  const { parts, actor } = visit
  const ended = aboutEnded(previewChange(parts, actor, removeMember(pubkey)))
  const alternative = openInvitations(parts).length > 0 && (
    <Form fields={keyFields(visit, pubkey)} does="block" label={t('Block')} look="">
      <p class="note">
        {t(
          'An open invitation could let this key back in, if its owner has the link. To keep it out, block it.',
        )}
      </p>
    </Form>
  )
  const effect = t('It loses the roles, names and note that the roster gives it.')
  return {
    title: t('Remove this key?'),
    label: t('Remove'),
    alternative,
    ...about(visit, pubkey, effect, afterRemoval(parts.policy, pubkey), ended),
  }
}

function afterRemoval(policy: AccessPolicy, pubkey: string): Words {
  if (policy.sourcesOf(pubkey).some(({ place }) => place !== 'roster'))
    return t('The access file or a list still lets it in.')
  return policy.rules.allowsUnlisted
    ? t('It is signed out, but can sign in again, since this site lets in any key.')
    : t('It is signed out, and can no longer sign in.')
}

export function askAboutSignOut(visit: Visit, pubkey: string): Question | undefined {
  const change = previewChange(visit.parts, visit.actor, revokeAllTokens(pubkey))
  if (!change.before.tokens) return undefined
  const ended = aboutEnded(change)
  return {
    title: t('Sign this key out?'),
    label: t('Sign out'),
    ...about(visit, pubkey, t('All its sessions end.'), ended),
  }
}

/** For a manager, and for the passkey's own user. */
export function askAboutPasskey(visit: Visit, pubkey: string, label: Words): Question {
  const { parts, actor, form, signIn } = visit
  const passkey = findPasskey(parts.policy, pubkey, form.get('id') ?? '')
  const ended = aboutEnded(previewChange(parts, actor, removePasskey(pubkey, passkey.id)))
  const sentences = [
    t('“{passkey}” stops working, and the sign-ins that it opened end.', { passkey: nameOfPasskey(passkey) }),
    passkey.id === signIn.record.passkey ? t('That signs this browser out too.') : '',
    ended,
    parts.policy.passkeysOf(pubkey).length > 1
      ? ''
      : parts.policy.isKeyless(pubkey)
        ? t('It is the last one, so this member cannot sign in until they get a recovery link.')
        : t(
            'It is the last one. If none of this key’s roles needs a passkey, a signature alone then signs it in.',
          ),
  ]
  return { title: t('Remove this passkey?'), label, ...about(visit, pubkey, ...sentences) }
}

export function askAboutInvitation({ parts, form }: Visit): Question | undefined {
  const invitation = openInvitations(parts).find(({ id }) => id === form.get('id'))
  if (!invitation) return undefined
  const body = [
    <h2>
      <bdi>{invitation.name ?? invitation.note ?? invitation.username ?? t('An invitation')}</bdi>
    </h2>,
    <RoleTags roles={['user', ...invitation.roles]} />,
    <p class="lead">{t('Its link stops working for good. Whoever has accepted it stays a member.')}</p>,
  ]
  return { title: t('Revoke this invitation?'), label: t('Revoke'), body }
}

export function askAboutRecovery(visit: Visit, pubkey: string): Question {
  const { parts, actor } = visit
  // Only the edit, so that a refusal comes before the question, and the passkey prompt after it.
  makeRecoveryLink(parts, pubkey).edit(parts.policy.roster, parts.policy, actor)
  const { body, fields } = about(
    visit,
    pubkey,
    t(
      'Whoever opens the link takes over this account, with its roles and all that it has in every app. Its passkeys, sessions and personal tokens then end.',
    ),
    t('Make sure that it is really this member who asks.'),
  )
  return {
    title: t('Make a recovery link?'),
    label: t('Make the link'),
    body,
    fields: { ...onceOnly(visit), ...fields },
  }
}
