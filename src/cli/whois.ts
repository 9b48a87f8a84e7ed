import { loadConfig } from '../config/config.js'
import { describeEdition } from '../policy/lists/edition.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Call } from './arguments.js'
import { readPubkey } from './arguments.js'
import { readPolicy } from './read-policy.js'

export async function whois({ environment }: Call, key: string): Promise<void> {
  const pubkey = readPubkey(key)
  const config = loadConfig(environment)
  const policy = await readPolicy(config, console.error)
  const roles = policy.rolesOf(pubkey)
  const { npub, username, email } = policy.identityOf(pubkey)
  console.log(roles ? `${npub} gets in, with the roles: ${roles.join(', ')}` : `${npub} is refused.`)
  const reasons = config.accessFile
    ? reasonsFor(policy, pubkey)
    : ['ACCESS_FILE is not set, so every key gets in.']
  for (const reason of reasons) console.log(`- ${reason}`)
  if (roles) console.log(`Apps know it as ${username}, ${email}`)
}

function* reasonsFor(policy: AccessPolicy, pubkey: string): Generator<string> {
  const { allowsUnlisted, users, blocked } = policy.rules
  if (blocked.has(pubkey)) yield 'It is in "blocked", which wins over all else.'
  if (users.has(pubkey)) yield `It is in "users", with: ${users.get(pubkey)?.join(', ')}`
  for (const { source, roles } of policy.listsWith(pubkey))
    yield `It is in the list ${source.name}, with: ${roles.join(', ')}`
  if (!policy.isNamed(pubkey) && !blocked.has(pubkey))
    yield `It is not in "users" or any list, and the default is ${allowsUnlisted ? 'allow' : 'deny'}.`
  for (const { source, copy, isRetired } of policy.lists.values()) {
    if (!copy) yield `The list ${source.name} has never been read.`
    else if (isRetired) yield `The list ${source.name} ${describeEdition(copy)}.`
  }
}
