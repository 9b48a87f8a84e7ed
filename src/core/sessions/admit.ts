// Turns a verdict into a caller, or into the refusal that says why not.

import type { RefusalDetails } from '../../util/errors.js'
import { Refusal } from '../../util/errors.js'
import { joined, oneAmong, t } from '../../util/sentence.js'
import { quote } from '../../util/text.js'
import type { Roles } from '../access.js'
import { hasAny } from '../access.js'
import type { CoreConfig } from '../config/config.js'
import type { Core } from '../core.js'
import type { Caller, HolderKind, Verdict } from './authenticate.js'

type Standing = Pick<Caller, 'pubkey' | 'account'>

/** Throws unless the verdict is good, and has one of the roles that are `needed`. */
export function admit<Kind extends HolderKind>(
  { config }: Core,
  verdict: Verdict<Kind> | undefined,
  needed?: Roles,
): Caller<Kind> {
  if (verdict?.fault === 'needs passkey') throw passkeyRequired(config, verdict)
  if (verdict?.fault === 'not admitted') throw notLetIn(verdict, [], verdict.hookRefusal?.message)
  if (verdict?.fault === 'lacks role') throw notLetIn(verdict, verdict.missing)
  if (!verdict || verdict.fault) throw notSignedIn()
  if (needed && !hasAny(verdict.roles, needed)) throw notLetIn(verdict, needed)
  return verdict
}

/** Admits a request for the app with this origin or client id. The caller also needs each of the `more` roles. */
export function admitTo<Kind extends HolderKind>(
  core: Core,
  verdict: Verdict<Kind> | undefined,
  app: string,
  more: Roles = [],
): Caller<Kind> {
  const caller = admit(core, verdict)
  const missing = core.access.missingRoles(app, caller.roles)
  if (missing) throw notLetIn(caller, missing)
  for (const role of more) if (!caller.roles.includes(role)) throw notLetIn(caller, [role])
  return caller
}

/** Admits a request for a token. A resource that is an app's audience needs that app's roles. */
export function admitToResource(
  core: Core,
  verdict: Verdict | undefined,
  resource: string | undefined,
): Caller {
  const caller = admit(core, verdict)
  const missing = resource && core.access.missingRolesFor(resource, caller.roles)
  if (missing) throw notLetIn(caller, missing)
  return caller
}

/** Says that the key lacks the roles that are `needed`, or else that it is not let in at all. */
export function notLetIn(
  { pubkey, account: { keyless, hasEnded } }: Standing,
  needed: Roles = [],
  message?: string,
): Refusal {
  const details = { pubkey, keyless }
  if (message) return new Refusal('access_denied', message, details)
  if (hasEnded)
    return new Refusal(
      'access_denied',
      t('Your membership has ended. Ask the site’s owner to extend it.'),
      details,
    )
  if (needed.length > 0) {
    const roles = oneAmong(needed.map(quote))
    return new Refusal(
      'access_denied',
      t('This needs the role {roles}. Ask the site’s owner for it.', { roles }),
      details,
    )
  }
  const words = keyless
    ? t('Your account is not allowed here. Ask the site’s owner for access.')
    : t("This key is not allowed here. Ask the site's owner to give its npub access.")
  return new Refusal('access_denied', words, details)
}

export function passkeyRequired(
  { publicUrl }: CoreConfig,
  { pubkey, account }: Standing,
  details?: RefusalDetails,
): Refusal {
  const linkAdvice = account.keyless
    ? t("It has none yet. Ask the site's owner for a recovery link.")
    : t("It has none yet. Ask the site's owner for a passkey link.")
  const advice =
    account.passkeys.length > 0
      ? t('Sign in with a browser, at {url}', { url: `${publicUrl}/auth/nostr/login` })
      : linkAdvice
  const words = joined(t('This key needs a passkey as well as a signature.'), advice)
  return new Refusal('passkey_required', words, { pubkey, ...details })
}

export function notSignedIn(advice = ''): Refusal {
  return new Refusal(
    'invalid_token',
    `There is no access token or cookie that is good here: it is missing, has expired, is for another site, or its session has ended. Refresh the token, or sign in.${advice}`,
    {},
    t('You are no longer signed in, so nothing was changed.'),
  )
}
