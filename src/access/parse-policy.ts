// No message repeats a value from the file: it could be a secret key.

import type { Config } from '../config/config.js'
import type { Roles } from '../core/access.js'
import { BASE_ROLES } from '../core/access.js'
import { parsePubkey } from '../core/nip98/nip19.js'
import { USERNAME, USERNAME_RULE } from '../roster/names.js'
import { readApps } from './apps/parse-apps.js'
import {
  displayNameOf,
  faultAt,
  fieldsOf,
  flagOf,
  itemsOf,
  pairsOf,
  readRoleNames,
  readYaml,
  textOf,
} from './files/yaml-fields.js'
import { YamlFault, type YamlNode } from './files/yaml-tree.js'
import { readListSource } from './lists/source.js'
import { readClaims } from './parse-claims.js'
import type { ListRule, Names, PolicyRules } from './policy.js'

const MAX_LISTS = 32

// It may not look like a default one, which belongs to some other key.
const EMAIL = /^(?!.*@nostr\.invalid$)[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[a-z\d.-]{0,188}[a-z\d]$/i

export type Context = Partial<Pick<Config, 'emailDomain' | 'sessionTtl'>>

/** Throws an error that names the line. */
export function parse(source: string, _path?: string, context: Context = {}): PolicyRules {
  const secret = source.search(/nsec1[a-z0-9]{6}/i)
  if (secret >= 0) throw faultAt(source, secret, 'this is a secret key (nsec). Remove it, and list the npub')
  return readYaml(source, (root) => readRules(root, context))
}

function readRules(root: YamlNode | undefined, { emailDomain, sessionTtl }: Context): PolicyRules {
  const sections = fieldsOf(root, [
    'default',
    'users',
    'lists',
    'blocked',
    'apps',
    'passkey_roles',
    'manager_roles',
    'passkey_sign_in',
    'personal_token_roles',
  ])
  const { passkey_roles, manager_roles, personal_token_roles } = sections
  const allowsKeyless = flagOf(sections.passkey_sign_in, 'passkey_sign_in')
  const passkeyLine = passkey_roles ?? manager_roles ?? (allowsKeyless ? sections.passkey_sign_in : undefined)
  if (passkeyLine && sessionTtl === 0)
    throw new YamlFault(
      passkeyLine.offset,
      'passkeys need sessions, but SESSION_TTL is 0. Remove this line, or that setting',
    )
  const fallback = sections.default
  if (!fallback || !/^(allow|deny)$/i.test(fallback.text)) {
    throw new YamlFault(
      (fallback ?? root)?.offset ?? 0,
      'the file must have "default: allow" or "default: deny"',
    )
  }
  return {
    allowsUnlisted: fallback.text.toLowerCase() === 'allow',
    ...readUsers(sections.users, emailDomain),
    lists: readLists(sections.lists),
    apps: readApps(sections.apps),
    guardedRoles: passkeyLine && [...readRoleNames(passkey_roles), ...readRoleNames(manager_roles)],
    managerRoles: manager_roles && readRoleNames(manager_roles),
    allowsKeyless,
    tokenRoles: personal_token_roles && readRoleNames(personal_token_roles),
    blocked: new Set(
      itemsOf(
        sections.blocked,
        'this is under "blocked". To let a key in, move it under "users". To refuse it, write "- npub1..."',
      ).map(readKey),
    ),
  }
}

function readUsers(
  section: YamlNode | undefined,
  emailDomain: string | undefined,
): Pick<PolicyRules, 'users' | 'names' | 'nameOwners'> {
  const users = new Map<string, Roles>()
  const names = new Map<string, Names>()
  const nameOwners = new Map<string, string>()
  // Users with the same roles share one array, which keeps a large policy small.
  const shared = new Map<string, Roles>()
  for (const [key, value] of pairsOf(
    section,
    'under "users", write each user as "npub1...: [roles]", with no dash',
  )) {
    const pubkey = readKey(key)
    if (users.has(pubkey)) throw new YamlFault(key.offset, 'this user is already listed above')
    const fields =
      value.kind === 'map' ? fieldsOf(value, ['roles', 'username', 'email', 'name', 'claims']) : undefined
    if (fields?.email?.text.toLowerCase().endsWith(`@${emailDomain}`))
      throw new YamlFault(
        fields.email.offset,
        'an email may not be at EMAIL_DOMAIN, where every key has its default one',
      )
    if (fields) names.set(pubkey, readNames(fields, pubkey, nameOwners))
    const roles = readRoles(fields ? fields.roles : value)
    const name = roles.join()
    if (!shared.has(name)) shared.set(name, roles)
    users.set(pubkey, shared.get(name) ?? roles)
  }
  return { users, names, nameOwners }
}

function readNames(
  fields: Partial<Record<keyof Names, YamlNode>>,
  pubkey: string,
  taken: Map<string, string>,
): Names {
  function unique(field: 'username' | 'email', form: RegExp, fault: string): string | undefined {
    const text = textOf(fields[field], form, fault)
    if (text && taken.has(text.toLowerCase()))
      throw new YamlFault(
        fields[field]?.offset ?? 0,
        `another user above has this ${field}, so they would share accounts`,
      )
    if (text) taken.set(text.toLowerCase(), pubkey)
    return text
  }
  return {
    username: unique('username', USERNAME, String(USERNAME_RULE)),
    email: unique(
      'email',
      EMAIL,
      'an email is one ASCII address, such as ops@example.com, and not at nostr.invalid',
    ),
    name: displayNameOf(fields.name),
    claims: readClaims(fields.claims),
  }
}

function readLists(section: YamlNode | undefined): ListRule[] {
  const lists: ListRule[] = []
  for (const [key, value] of pairsOf(section, 'write each list as "naddr1...: [roles]", with no dash')) {
    const source = readListSource(key)
    if (lists.some((list) => list.source.id === source.id))
      throw new YamlFault(key.offset, 'this list is already named above')
    if (lists.length === MAX_LISTS) throw new YamlFault(key.offset, `at most ${MAX_LISTS} lists may be named`)
    lists.push({ source, roles: readRoles(value) })
  }
  return lists
}

function readKey(node: YamlNode): string {
  const pubkey = parsePubkey(node.text)
  if (pubkey) return pubkey
  const fault = /^(nostr:)?npub1\w+$/i.test(node.text)
    ? 'this npub has a bad checksum or length. Copy it again'
    : 'this is not one public key. Write an npub, or 64 hex digits'
  throw new YamlFault(node.offset, fault)
}

function readRoles(node: YamlNode | undefined): Roles {
  return [...new Set([...BASE_ROLES, ...readRoleNames(node)])]
}
