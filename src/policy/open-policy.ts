import type { Logger } from 'pino'
import type { Config } from '../config/config.js'
import { WatchedFile } from '../files/watched-file.js'
import { toNpub } from '../nostr/nip19.js'
import type { Repeater } from '../repeater.js'
import { AccessPolicy, type PolicyRules } from './policy.js'

export type AccessFile = WatchedFile<PolicyRules>

export function accessFileOf({
  accessFile,
  emailDomain,
}: Pick<Config, 'accessFile' | 'emailDomain'>): AccessFile | undefined {
  const parser = new URL('./parse-policy.js', import.meta.url).href
  return accessFile
    ? new WatchedFile(
        { setting: 'ACCESS_FILE', contents: 'policy', parser, context: emailDomain },
        accessFile,
      )
    : undefined
}

export async function openPolicy(
  file: AccessFile | undefined,
  emailDomain: string,
  log: Logger,
  repeater: Repeater,
): Promise<AccessPolicy> {
  const policy = new AccessPolicy(emailDomain)
  const owners = new Map<string, string>()
  function apply(rules: PolicyRules): void {
    for (const warning of movedNames(owners, rules)) log.warn(warning)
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

/** `owners` outlasts a reload, since a name can be removed in one edit and given away in the next. */
function* movedNames(owners: Map<string, string>, { names }: PolicyRules): Generator<string> {
  for (const [pubkey, { username, email }] of names) {
    for (const name of [username, email].flatMap((text) => text?.toLowerCase() ?? [])) {
      if ((owners.get(name) ?? pubkey) !== pubkey)
        yield `"${name}" has moved to another key, ${toNpub(pubkey)}. The accounts that apps link to it move too.`
      owners.set(name, pubkey)
    }
  }
}

/** `level` is how doctor reports it. */
export function whoMaySignIn(rules: PolicyRules | undefined): {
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
  if (count === 0 && lists.length === 0)
    return { level: 'error', words: 'Nobody may sign in: the default is deny, and "users" lets no key in.' }
  const keys = count === 1 ? '1 key' : `${count} keys`
  const members = lists.length > 0 ? ' and the members of "lists"' : ''
  return { level: 'info', words: `Only the ${keys} in "users"${members} may sign in.` }
}
