import { isIP } from 'node:net'
import type { Config } from '../config/config.js'
import { sharedHostWarning } from '../config/config.js'
import { hasAny } from '../core/access.js'
import type { PolicyRules } from './policy.js'

/** Browsers allow passkeys on https and on localhost, but never on an IP address. */
export function allowsPasskeys(url: string): boolean {
  const { protocol, hostname } = new URL(url)
  if (isIP(hostname.replace(/^\[|\]$/g, ''))) return false
  return protocol === 'https:' || /(^|\.)localhost$/.test(hostname)
}

/** Settings that would lock guarded keys out, or weaken their guard. */
export function* passkeyWarnings(
  config: Config,
  { guardedRoles, managerRoles, allowsKeyless, lists, apps }: PolicyRules,
): Generator<string> {
  if (!guardedRoles) return
  const { publicUrl, publicOrigin } = config
  const appUrls = [...config.appUrls, ...apps.map(({ url }) => url)]
  if (!allowsPasskeys(publicUrl))
    yield `Browsers allow no passkey at PUBLIC_URL (${publicUrl}), so keys that need one cannot sign in. Use https and a host name, or localhost.`
  if (!config.singleSignOn && appUrls.some((url) => new URL(url).origin !== publicOrigin))
    yield 'Passkeys work only at PUBLIC_URL, so keys that need one cannot open the protected apps on other origins. Set SINGLE_SIGN_ON=true.'
  // With grants on, this warning is given anyway.
  if (!config.grantsAreOn) yield* appUrls.flatMap((url) => sharedHostWarning(publicUrl, url) ?? [])
  if (allowsKeyless && !managerRoles)
    yield 'passkey_sign_in is on, but nobody can join with a passkey, because invitations need a manager_roles line.'
  if (allowsKeyless && managerRoles?.includes('user'))
    yield 'passkey_sign_in is on, but nobody can join with a passkey, because manager_roles makes every member a manager.'
  for (const { source, roles } of lists) {
    if (hasAny(roles, guardedRoles))
      yield `The list ${source.name} gives a role that needs a passkey. A signature by its author, with no passkey, decides who has that role. Give it in "users" or the roster instead.`
  }
}
