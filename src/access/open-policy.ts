import type { Logger } from 'pino'
import type { Config } from '../config/config.js'
import { sharedHostWarning } from '../config/config.js'
import { toNpub } from '../core/nip98/nip19.js'
import { usernameWarning } from '../roster/names.js'
import type { Clock } from '../util/clock.js'
import type { Repeater } from '../util/repeater.js'
import { WatchedFile } from './files/watched-file.js'
import { passkeyWarnings } from './passkey-warnings.js'
import { AccessPolicy, type PolicyRules } from './policy.js'

export type AccessFile = WatchedFile<PolicyRules>

export function accessFileOf({ accessFile, emailDomain, sessionTtl }: Config): AccessFile | undefined {
  const parser = new URL('./parse-policy.js', import.meta.url).href
  const kind = { setting: 'ACCESS_FILE', contents: 'policy', parser, context: { emailDomain, sessionTtl } }
  return accessFile ? new WatchedFile(kind, accessFile) : undefined
}

export async function openPolicy(
  file: AccessFile | undefined,
  config: Config,
  clock: Clock,
  log: Logger,
  repeater: Repeater,
): Promise<AccessPolicy> {
  const policy = new AccessPolicy(config.emailDomain, clock)
  const owners = new Map<string, string>()
  function apply(rules: PolicyRules): void {
    for (const warning of [...movedNames(owners, rules), ...accessFileWarnings(config, rules)])
      log.warn(warning)
    policy.rules = rules
    const { allowsUnlisted, users, blocked } = rules
    log.info(
      { default: allowsUnlisted ? 'allow' : 'deny', users: users.size, blocked: blocked.size },
      `Access policy loaded. ${whoMaySignIn(rules).words}`,
    )
  }
  if (file) await file.follow(apply, log, repeater)
  else log.info(whoMaySignIn(undefined).words)
  return policy
}

export function accessFileWarnings(config: Config, rules: PolicyRules): string[] {
  const aboutNames = [...rules.names.values()].flatMap(
    ({ username }) => usernameWarning(username)?.toString() ?? [],
  )
  const aboutHosts = config.grantsAreOn
    ? rules.apps.flatMap(({ url }) => sharedHostWarning(config.publicUrl, url) ?? [])
    : []
  return [...passkeyWarnings(config, rules), ...aboutNames.slice(0, 10), ...aboutHosts.slice(0, 10)]
}

/** `owners` outlasts a reload, since a name can be removed in one edit and given away in the next. */
function* movedNames(owners: Map<string, string>, { nameOwners }: PolicyRules): Generator<string> {
  for (const [name, pubkey] of nameOwners) {
    if ((owners.get(name) ?? pubkey) !== pubkey)
      yield `"${name}" has moved to another key, ${toNpub(pubkey)}. The accounts that apps link to it move too.`
    owners.set(name, pubkey)
  }
}

/** `level` is how doctor reports it. */
export function whoMaySignIn(
  rules: PolicyRules | undefined,
  hasRoster = Boolean(rules?.managerRoles),
): {
  level: 'info' | 'warn' | 'error'
  words: string
} {
  if (!rules) return { level: 'warn', words: 'Every key may sign in, since ACCESS_FILE is not set.' }
  const { allowsUnlisted, users, lists, blocked } = rules
  if (allowsUnlisted)
    return {
      level: 'info',
      words: `The default is allow, so any key may sign in but the ${blocked.size} blocked.`,
    }
  const count = [...users.keys()].filter((pubkey) => !blocked.has(pubkey)).length
  if (count === 0 && lists.length === 0 && !hasRoster)
    return { level: 'error', words: 'Nobody may sign in: the default is deny, and "users" lets no key in.' }
  const keys = count === 1 ? '1 key' : `${count} keys`
  const others = [lists.length > 0 && '"lists"', hasRoster && 'the roster'].filter(Boolean)
  const members = others.length > 0 ? ` and the members of ${others.join(' and ')}` : ''
  return { level: 'info', words: `Only the ${keys} in "users"${members} may sign in.` }
}
