// Turns the judge's verdict into a caller, or into the refusal that says why not.

import type { App } from '../../access/apps/apps.js'
import { requireMayOpen, unmetNeed } from '../../access/apps/apps.js'
import type { Roles } from '../../access/policy.js'
import { accessDenied, hasAny } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import type { RefusalDetails } from '../../util/errors.js'
import { Refusal } from '../../util/errors.js'
import { joined, t } from '../../util/sentence.js'
import type { Caller, HolderKind, Verdict } from './authenticate.js'

/** Throws unless the verdict is good, and has one of the roles that are `needed`. */
export function admit<Kind extends HolderKind>(
  parts: Parts,
  verdict: Verdict<Kind> | undefined,
  needed?: Roles,
): Caller<Kind> {
  const { policy } = parts
  if (verdict?.fault === 'needs passkey') throw passkeyRequired(parts, verdict.pubkey)
  if (verdict?.fault === 'not admitted') throw accessDenied(policy, verdict.pubkey, needed)
  if (verdict?.fault === 'lacks role') requireMayOpen(policy, verdict.pubkey, verdict.app)
  if (!verdict || verdict.fault) throw notSignedIn()
  if (needed && !hasAny(verdict.roles, needed)) throw accessDenied(policy, verdict.pubkey, needed)
  return verdict
}

/** The same for a request that asks for this app. The caller also needs each of the `more` roles. */
export function admitTo<Kind extends HolderKind>(
  parts: Parts,
  verdict: Verdict<Kind> | undefined,
  app: App | undefined,
  more: Roles = [],
): Caller<Kind> {
  const caller = admit(parts, verdict)
  const lacking = more.find((role) => !caller.roles.includes(role))
  const unmet =
    (app && unmetNeed(parts.policy, caller.roles, app)) ?? (lacking === undefined ? undefined : [lacking])
  if (unmet) throw accessDenied(parts.policy, caller.pubkey, unmet)
  return caller
}

export function passkeyRequired(
  { policy, config }: Parts,
  pubkey: string,
  details?: RefusalDetails,
): Refusal {
  const linkAdvice = policy.isKeyless(pubkey)
    ? t("It has none yet. Ask the site's owner for a recovery link.")
    : t("It has none yet. Ask the site's owner for a passkey link.")
  const advice =
    policy.passkeysOf(pubkey).length > 0
      ? t('Sign in with a browser, at {url}', { url: `${config.publicUrl}/auth/nostr/login` })
      : linkAdvice
  return new Refusal(
    'passkey_required',
    joined(t('This key needs a passkey as well as a signature.'), advice),
    {
      pubkey,
      ...details,
    },
  )
}

export function notSignedIn(advice = ''): Refusal {
  return new Refusal(
    'invalid_token',
    `There is no access token or cookie that is good here: it is missing, has expired, is for another site, or its session has ended. Refresh the token, or sign in.${advice}`,
    {},
    t('You are no longer signed in, so nothing was changed.'),
  )
}
