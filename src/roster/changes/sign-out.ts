import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { withEntry, withoutLinksFor } from '../edits.js'
import type { Actor } from './actor.js'
import { nameOfActor } from './actor.js'
import type { RosterParts } from './change-roster.js'
import { changeRoster } from './change-roster.js'
import type { Command } from './command.js'
import { requireInReach } from './reach.js'

/**
 * What a sign-out everywhere takes from the roster. Only someone else's takes the links that were made for the key,
 * or a thief could keep the account's owner from recovering it.
 */
export function revokeAllTokens(pubkey: string): Command {
  return {
    action: 'revoke all tokens',
    alwaysActs: true,
    pubkey,
    openTo: ['operator', 'manager', 'user'],
    edit(roster, _policy, actor) {
      const edited = nameOfActor(actor) === pubkey ? roster : withoutLinksFor(roster, pubkey)
      return roster.keys.get(pubkey)?.tokens ? withEntry(edited, pubkey, { tokens: [] }) : edited
    },
  }
}

/** The sessions end first, so that none of them can make another token. */
export async function signOutEverywhere(parts: RosterParts, actor: Actor, pubkey: string): Promise<void> {
  const command = revokeAllTokens(pubkey)
  if (actor.kind === 'manager') requireInReach(parts.policy, actor, command)
  const sessions = await parts.sessions.endAll(pubkey, { isImposed: actor.kind !== 'user' })
  // A user's own sign-out is in the log of their request.
  if (actor.kind !== 'user')
    await parts.journal.recordChange(
      { action: 'sign out', by: nameOfActor(actor), pubkey, before: { sessions }, after: { sessions: 0 } },
      'Signed out everywhere.',
    )
  if (!(await mayHaveToRevoke(parts, actor, pubkey))) return
  await changeRoster(parts, actor, command).catch((error: Refusal) => {
    throw new Refusal(
      error.code,
      t('The sessions have ended, but the personal tokens and links are not revoked. {cause}', {
        cause: error.words,
      }),
    )
  })
}

/** So that signing out works for most keys even while the roster cannot be changed. */
async function mayHaveToRevoke(
  { policy, roster }: RosterParts,
  actor: Actor,
  pubkey: string,
): Promise<boolean> {
  const hasRoster = policy.needsRoster || policy.roster.revision > 0
  if (!hasRoster) return false
  const isNewest = await roster.refresh()
  if (revokeAllTokens(pubkey).edit(policy.roster, policy, actor) !== policy.roster) return true
  return !isNewest && (policy.mayHoldToken(pubkey) || actor.kind !== 'user')
}
