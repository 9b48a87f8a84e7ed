// What every change to the roster goes through, whether it comes from a page, a route or a command.
import { randomBytes } from 'node:crypto'
import { toSeconds } from '../clock.js'
import { Refusal } from '../errors.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Link, Roster } from '../roster/roster.js'
import type { Happening } from './journal.js'
import type { Parts } from './parts.js'
import { fingerprint } from './session-secrets.js'

export interface Change extends Omit<Happening, 'by'> {
  /** Who makes it: a manager, a user who acts for themself, or with neither the operator. */
  manager?: string | undefined
  user?: string | undefined
}

/** `edit` gets the policy as it is with that very roster, so what it checks there cannot be outrun. */
export async function changeRoster(
  parts: Parts,
  change: Change,
  edit: (roster: Roster, policy: AccessPolicy) => Roster,
): Promise<void> {
  const { manager, user, ...details } = change
  const isChanged = await parts.roster.change((roster) => {
    const policy = parts.policy.withRoster(roster)
    if (manager && !policy.isManager(manager))
      throw new Refusal('access_denied', 'You are no longer a manager.')
    return edit(roster, policy)
  })
  if (isChanged) parts.journal.record({ ...details, by: manager ?? user ?? 'operator' }, 'Roster changed.')
}

/** The secret is in the fragment, which a browser sends to no server. `life` is in seconds. */
export function newLink(
  { config, clock }: Parts,
  page: string,
  life: number,
  made_by: string | undefined,
): { url: string; link: Link } {
  const secret = randomBytes(24).toString('base64url')
  return {
    url: `${config.publicUrl}/auth/nostr/${page}#${secret}`,
    link: { hash: fingerprint(secret), expires_at: toSeconds(clock()) + life, made_by },
  }
}

export function hasLostItsMaker(policy: AccessPolicy, { made_by }: Link): boolean {
  return made_by !== undefined && !policy.isManager(made_by)
}

/** Such links are refused at once. This makes that last, even if their maker gets the role back. */
export async function revokeOrphanedLinks(parts: Parts): Promise<void> {
  const { policy } = parts
  const isOrphan = (link: Link): boolean =>
    hasLostItsMaker(policy, link) && !policy.isUndecided(link.made_by ?? '', policy.rules.managerRoles ?? [])
  const { passkey_links, invitations } = policy.roster
  if (![...passkey_links, ...invitations.filter(({ revoked }) => !revoked)].some(isOrphan)) return
  await changeRoster(parts, { action: "revoke a former manager's links" }, (roster) => ({
    ...roster,
    passkey_links: roster.passkey_links.filter((link) => !isOrphan(link)),
    invitations: roster.invitations.map((one) => (isOrphan(one) ? { ...one, revoked: true } : one)),
  }))
}
