// The commands that import a member list, and that revoke the invitations which it made.

import { setImmediate as nextTurn } from 'node:timers/promises'
import type { AccessPolicy } from '../../access/policy.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import type { Actor } from '../../roster/changes/actor.js'
import type { Command } from '../../roster/changes/command.js'
import { givesManagerRole } from '../../roster/changes/promotions.js'
import { isOpen, withInvitations } from '../../roster/edits.js'
import { DAY } from '../../roster/fields.js'
import { newId } from '../../roster/lineage.js'
import type { Invitation, Link } from '../../roster/roster.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { newInvitation, openInvitations } from '../joining/invitations/invitations.js'
import { linkFor } from '../joining/links/links.js'
import { formatCsv } from './csv.js'
import type { Plan } from './plan.js'
import { planImport } from './plan.js'
import type { Row, Sheet } from './sheet.js'

const INVITATION_TTL_SECONDS = 30 * DAY

/** The invitations of one import. Whoever knows the seed can work out their links again. */
export interface Batch {
  id: string
  seed: string
}

export interface Import extends Command {
  /** What it found to do when it was last tried or given. */
  lastPlan(): Plan
}

const linkOf = (parts: Parts, { seed }: Batch, id: string): { url: string; hash: string } =>
  linkFor(parts, 'invitation', fingerprint(`${seed} ${id}`))

/** Tells whether the changes are still those that a page showed. */
export function stampOf({ edits, invitations, skipped }: Plan): string {
  return fingerprint(
    JSON.stringify([
      edits.map(({ pubkey, before }) => [pubkey, before]),
      invitations.length,
      skipped.map(({ row }) => row.number),
    ]),
  )
}

export async function importMembers(
  parts: Parts,
  sheet: Sheet,
  batch: Batch,
  shownStamp?: string,
): Promise<Import> {
  const { config, clock } = parts
  const expires_at = toSeconds(clock()) + INVITATION_TTL_SECONDS
  const links = new Map<Row, Link & { id: string }>()
  for (const row of sheet.rows.filter(({ pubkey }) => !pubkey)) {
    const id = newId()
    links.set(row, { id, hash: linkOf(parts, batch, id).hash, expires_at })
    if (links.size % 100 === 0) await nextTurn()
  }
  let plan: Plan
  function planFor(policy: AccessPolicy, actor: Actor): Plan {
    return planImport({ policy, clock, config }, actor, sheet, (row, now) => {
      const link = links.get(row) as Link & { id: string }
      const { roles = [], name, username, note, until: member_until } = row.values
      return newInvitation(policy, actor, now, link, {
        id: link.id,
        roles,
        name,
        username,
        note,
        member_until,
        uses_left: 1,
        batch: batch.id,
      })
    })
  }
  return {
    action: 'import members',
    pubkey: undefined,
    pubkeys: sheet.rows.flatMap(({ pubkey }) => pubkey ?? []),
    id: batch.id,
    openTo: ['operator', 'manager'],
    lastPlan: () => plan,
    needsFreshPasskey: (policy) => plan.invitations.some(({ roles }) => givesManagerRole(policy, roles)),
    edit(roster, policy, actor) {
      plan = planFor(policy, actor)
      if (plan.edits.length + plan.invitations.length === 0) return roster
      if (shownStamp !== undefined && shownStamp !== stampOf(plan))
        throw new Refusal(
          'conflict',
          t(
            'The members have changed since this page was shown, so nothing was imported. Look at the changes again.',
          ),
        )
      return plan.invitations.length > 0
        ? withInvitations(plan.roster, plan.invitations, toSeconds(clock()))
        : plan.roster
    },
  }
}

export const openIn = (parts: Parts, id: string): Invitation[] =>
  openInvitations(parts).filter(({ batch }) => batch === id)

/** Empty where the seed is not that of the import. */
export function urlFor(parts: Parts, batch: Batch, invitation: Invitation): string {
  const { url, hash } = linkOf(parts, batch, invitation.id)
  return hash === invitation.hash ? url : ''
}

export function linksAsCsv(parts: Parts, batch: Batch): Promise<string> {
  function* rows(): Iterable<(string | undefined)[]> {
    for (const one of openIn(parts, batch.id)) yield [one.name, one.username, urlFor(parts, batch, one)]
  }
  return formatCsv(['name', 'username', 'link'], rows())
}

export function revokeBatch({ clock }: Pick<Parts, 'clock'>, id: string): Command {
  return {
    action: 'revoke invitations',
    pubkey: undefined,
    pubkeys: [],
    id,
    openTo: ['operator', 'manager'],
    edit(roster) {
      const now = toSeconds(clock())
      const open = roster.invitations.filter((one) => one.batch === id && isOpen(one, now))
      return open.length > 0
        ? withInvitations(
            roster,
            open.map((one) => ({ ...one, revoked: true })),
            now,
          )
        : roster
    },
  }
}
