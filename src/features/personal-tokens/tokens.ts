// Personal tokens let a script through forward auth, as their owner, at one app. core/sessions/authenticate.ts decides on them.

import { requireMayOpen } from '../../access/apps/apps.js'
import { notSignedIn } from '../../core/sessions/admit.js'
import { fingerprint, newPersonalToken } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import type { Actor } from '../../roster/changes/actor.js'
import { signInOfActor } from '../../roster/changes/actor.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import type { Command, Making } from '../../roster/changes/command.js'
import { withEntry, withToken } from '../../roster/edits.js'
import type { Fields } from '../../roster/fields.js'
import { DAY, invalid, readCount, readText, requireOnly } from '../../roster/fields.js'
import { newId } from '../../roster/lineage.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { parseUrl } from '../../util/text.js'

export interface NewToken {
  id: string
  token: string
  expires_at: number
}

export function newToken(parts: Parts, pubkey: string, fields: Fields): Making<NewToken> {
  requireOnly(fields, ['app', 'name', 'expires_in'])
  const name = readText(fields, 'name')
  if (!name) throw invalid('name', t('give the token a name, such as "backup script"'))
  const app = (typeof fields.app === 'string' && parseUrl(fields.app.trim())?.origin) || ''
  if (!parts.apps.addresses.bases.has(app))
    throw invalid('app', t('it must be PUBLIC_URL, or a protected app'))
  const created_at = toSeconds(parts.clock())
  const expires_at = created_at + readCount(fields, 'expires_in', 90 * DAY, 365 * DAY)
  const [id, token] = [newId(), newPersonalToken()]
  return {
    action: 'make token',
    pubkey,
    id,
    openTo: ['operator', 'user'],
    // A token outlasts a sign-in, so a guarded key's stolen cookie must not be enough to make one.
    needsFreshPasskey: (policy) => policy.isGuarded(pubkey),
    made: { id, token, expires_at },
    edit(roster, policy, actor) {
      if (!policy.mayHoldToken(pubkey))
        throw new Refusal(
          'conflict',
          t(
            'This key may not hold a token. It must be listed, be let in, and have one of personal_token_roles.',
          ),
        )
      // A hook may give the app's role. That is checked at each use.
      requireMayOpen(policy, pubkey, parts.access.hook ? undefined : parts.apps.guarding(app))
      const signIn = signInOfActor(actor)
      const maker =
        actor.kind === 'operator' ? { by_operator: true as const } : { passkey: signIn?.record.passkey }
      return withToken(
        roster,
        pubkey,
        { id, hash: fingerprint(token), name, app, created_at, expires_at, ...maker },
        created_at,
      )
    },
  }
}

export async function makeToken(
  parts: Parts,
  actor: Actor,
  pubkey: string,
  fields: Fields,
): Promise<NewToken> {
  const command = newToken(parts, pubkey, fields)
  await changeRoster(parts, actor, command)
  // A "Sign out everywhere" that ran meanwhile may have looked for tokens too early.
  const signIn = signInOfActor(actor)
  if (signIn && !(await parts.sessions.find(signIn))) {
    await changeRoster(parts, actor, revokeToken(pubkey, command.made.id)).catch(() => undefined)
    throw notSignedIn()
  }
  await parts.roster.spread()
  return command.made
}

export function revokeToken(pubkey: string, id: string): Command {
  return {
    action: 'revoke token',
    alwaysActs: true,
    pubkey,
    id,
    openTo: ['operator', 'user'],
    edit(roster, policy) {
      const tokens = policy.tokensOf(pubkey).filter((token) => token.id !== id)
      if (tokens.length < policy.tokensOf(pubkey).length) return withEntry(roster, pubkey, { tokens })
      throw new Refusal('not_found', t('This key has no token with that id.'))
    },
  }
}
