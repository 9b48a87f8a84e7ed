import { loadConfig } from '../config/config.js'
import { explain, explainLists } from '../policy/explain.js'
import { identityOf } from '../policy/identity.js'
import type { Call } from './arguments.js'
import { readPubkey } from './arguments.js'
import { readPolicy } from './read-policy.js'

export async function whois({ environment }: Call, key: string): Promise<void> {
  const pubkey = readPubkey(key)
  const config = loadConfig(environment)
  const { policy, words } = await readPolicy(config, console.error)
  const roles = policy.rolesOf(pubkey)
  const { npub, username, email } = identityOf(policy, pubkey)
  console.log(roles ? `${npub} gets in, with the roles: ${roles.join(', ')}` : `${npub} is refused.`)
  const isOpenToAll = !config.accessFile && !policy.roster.keys.has(pubkey)
  const reasons = isOpenToAll
    ? ['ACCESS_FILE is not set, so every key gets in.']
    : [...explain(policy, pubkey), ...explainLists(policy)]
  if (policy.rules.guardedRoles && !policy.isGuarded(pubkey))
    reasons.push('It is not guarded: it has no passkey, and no role that needs one.')
  for (const reason of reasons) console.log(`- ${reason}`)
  if (roles) console.log(`Apps know it as ${username}, ${email}`)
  console.log(words)
}
