// The page with an invitation or a passkey link that a manager has just made.

import type { FastifyReply } from 'fastify'
import { encode } from 'uqr'
import { passkeyLinkWarning } from '../../access/explain.js'
import { When } from '../../pages/form-parts.js'
import { CopyButton, QrCode, RoleTags } from '../../pages/shared/parts.js'
import { sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { isRedrawn, seedOf, urlOf } from '../../pages/visit.js'
import type { Parts } from '../../parts.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command } from '../../roster/changes/command.js'
import { requireFreshPasskey } from '../../roster/changes/fresh-passkey.js'
import { givesManagerRole } from '../../roster/changes/promotions.js'
import { keyLinksIn } from '../../roster/edits.js'
import { usernameWarning } from '../../roster/names.js'
import type { Invitation, PasskeyLink } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { joined, t } from '../../util/sentence.js'
import { makeOnce, pressOf } from '../buttons/once.js'
import { showAt } from '../buttons/press.js'
import { openInvitations } from '../joining/invitations/invitations.js'
import { expiryOf, linkFor } from '../joining/links/links.js'
import { Who } from './person.js'

const LINK_PAGES = ['invitation', 'passkey', 'recovery']

/** A form that is sent again shows the link that it made, and makes no other. */
export async function makeLink(visit: Visit, commandFor: (seed: string) => Command): Promise<FastifyReply> {
  const { parts, actor } = visit
  const id = pressOf(visit)
  const command = commandFor(seedOf(visit, id))
  // Remembered for as long as the form can be sent, or it could bring back a link that has been used.
  const isMade = await makeOnce(visit, Infinity, () => changeRoster(parts, actor, command))
  if (!isMade) {
    // The first press may still be at work, here or on another replica.
    await parts.roster.spread()
    await parts.roster.change((roster) => roster)
  }
  showAt(visit, urlOf(visit.path, visit.view, { step: 'link', id }))
  return sendNewLink(visit, id)
}

export function sendNewLink(visit: Visit, press: string): FastifyReply {
  const { parts } = visit
  const { url, link } = findLink(parts, seedOf(visit, press))
  const pubkey = 'pubkey' in link ? link.pubkey : undefined
  const invitation = 'roles' in link ? link : undefined
  const givesPower = !invitation || givesManagerRole(parts.policy, invitation.roles)
  if (givesPower && !isRedrawn(visit)) requireFreshPasskey(parts, visit.actor)
  const isRecovery = parts.policy.roster.recovery_links.includes(link as PasskeyLink)
  const toOwner = isRecovery
    ? t('Whoever opens it takes over this account, so send it only to its owner.')
    : t('Send it to the owner of this key, once you are sure that it is they who asked.')
  const toAnyone = invitation?.roles.length
    ? t('Whoever opens it can become a member, with these roles.')
    : t('Whoever opens it can become a member.')
  const use = pubkey ? toOwner : toAnyone
  const title = isRecovery ? t('Recovery link') : pubkey ? t('Passkey link') : t('Your invitation')
  const warning = pubkey ? passkeyLinkWarning(parts.policy, pubkey) : usernameWarning(invitation?.username)
  const body = (
    <>
      {pubkey && <Who parts={parts} pubkey={pubkey} />}
      <p class="lead">
        {joined(
          use,
          t('It ends {when}, and is shown only on this page.', {
            when: <When at={expiryOf(link) * 1000} />,
          }),
        )}
      </p>
      {invitation && <RoleTags roles={invitation.roles} />}
      {warning && <p class="note">{warning}</p>}
      <p class="key secret">{url}</p>
      <CopyButton text={url} label={t('Copy link')} class="primary" />
      <QrCode modules={encode(url, { border: 4 }).data} label={t('QR code of the link')} />
    </>
  )
  return sendStep(visit, title, body)
}

function findLink(parts: Parts, seed: string): { url: string; link: PasskeyLink | Invitation } {
  const now = toSeconds(parts.clock())
  const open = [...keyLinksIn(parts.policy.roster), ...openInvitations(parts)].filter(
    (link) => link.expires_at > now,
  )
  for (const { url, hash } of LINK_PAGES.map((page) => linkFor(parts, page, seed))) {
    const link = open.find((one) => one.hash === hash)
    if (link) return { url, link }
  }
  throw new Refusal(
    'invalid_grant',
    t(
      'That link is not open: it was used, replaced or revoked, has expired, or was not saved. Make a new one if you need it.',
    ),
  )
}
