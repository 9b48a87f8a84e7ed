import type { Config } from '../../config/config.js'
import type { Words } from '../../util/sentence.js'
import { oneAmong, t } from '../../util/sentence.js'
import type { AccessPolicy } from '../policy.js'
import { type Apps, needsOf, unmetNeed } from './apps.js'
import type { App } from './origins.js'

/** Why this key cannot open the app. Undefined if it can. whois and a member's view both show it. */
export function whyNotOpen(policy: AccessPolicy, pubkey: string, app: App): Words | undefined {
  const held = policy.rolesOf(pubkey)
  if (!held)
    return policy.isBlocked(pubkey)
      ? t('is closed to a blocked key')
      : t('is closed to a key that is not let in')
  const unmet = unmetNeed(policy, held, app)
  const roles = oneAmong(unmet ?? [])
  if (unmet)
    return unmet === app.roles
      ? t('needs the role {roles}', { roles })
      : t('is restricted, and needs the role {roles}', { roles })
  return policy.isGuarded(pubkey) && policy.passkeysOf(pubkey).length === 0
    ? t('needs a passkey first')
    : undefined
}

/** For doctor. */
export function* appWarnings({ tokenAudience }: Config, policy: AccessPolicy, apps: Apps): Generator<string> {
  for (const id of apps.gone())
    yield `The roster restricts ${id}, and there is no such app. If it was renamed, the new one is not restricted. To lift this, run: nostr-auth apps unrestrict ${id}`
  if (tokenAudience && [...apps.protected.values()].some((app) => needsOf(policy, app).length > 0))
    yield `An app needs a role, and TOKEN_AUDIENCE is set. A backend that accepts that audience by itself takes any user's token, so it must check "roles" too.`
}
