import { whyNotOpen } from '../access/apps/explain-apps.js'
import { explain, explainLists, HOOK_HAS_LAST_WORD } from '../access/explain.js'
import { identityOf } from '../access/identity.js'
import { loadConfig } from '../config/config.js'
import { USERNAME } from '../roster/names.js'
import { OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'
import { readPubkey } from './arguments.js'
import { readAllApps, readPolicy } from './read-policy.js'

export async function whois({ environment }: Invocation, key: string): Promise<void> {
  const name =
    USERNAME.test(key.trim()) && !/^(nsec|nprofile)1/i.test(key.trim()) ? key.trim().toLowerCase() : undefined
  const given = name ? undefined : readPubkey(key)
  const config = loadConfig(environment)
  const { policy, words } = await readPolicy(config, console.error)
  const pubkey = given ?? policy.rules.nameOwners.get(name ?? '') ?? policy.roster.usernames.get(name ?? '')
  if (!pubkey)
    throw new OperatorError(
      'KEY: no key has this user name. Give a user name, a whole npub or nprofile, or 64 hex digits.',
    )
  const roles = policy.rolesOf(pubkey)
  const { npub, username, email } = identityOf(policy, pubkey)
  console.log(roles ? `${npub} gets in, with the roles: ${roles.join(', ')}` : `${npub} is refused.`)
  const isOpenToAll = !config.accessFile && !policy.roster.keys.has(pubkey)
  const reasons = isOpenToAll
    ? ['ACCESS_FILE is not set, so every key gets in.']
    : [...explain(policy, pubkey, config.timeZone), ...explainLists(policy)]
  if (policy.rules.guardedRoles && !policy.isGuarded(pubkey))
    reasons.push('It is not guarded: it has no passkey, and no role that needs one.')
  if (roles && config.tokenHook) reasons.push(HOOK_HAS_LAST_WORD)
  for (const reason of reasons) console.log(`- ${reason}`)
  if (roles) console.log(`Apps know it as ${username}, ${email}`)
  for (const app of (await readAllApps(config, policy)).all())
    console.log(`- ${app.name} (${app.id}) ${whyNotOpen(policy, pubkey, app) ?? 'opens'}`)
  console.log(words)
}
