// No message repeats a value from the file: it could be a secret key.

import { entriesOf, isEmpty, parseYamlTree, YamlFault, type YamlNode } from '../files/yaml-tree.js'
import { parseKey } from '../nostr/nip19.js'
import { BASE_ROLES, type PolicyRules, type Roles } from './policy.js'

// Safe in a comma-separated header and as one segment of a path.
const ROLE_NAME = /^[A-Za-z0-9][\w.:-]{0,63}$/
const MAX_ROLES = 32

/** Throws an error that names the line. */
export function parse(source: string): PolicyRules {
  try {
    const secret = source.search(/nsec1[a-z0-9]{6}/i)
    if (secret >= 0) throw new YamlFault(secret, 'this is a secret key (nsec). Remove it, and list the npub')
    // Text that is pasted from a web page has no-break spaces.
    return readRules(parseYamlTree(source.replaceAll('\u00a0', ' ')))
  } catch (error) {
    if (!(error instanceof YamlFault)) throw error
    throw new Error(`line ${source.slice(0, error.offset).split('\n').length}: ${error.message}`)
  }
}

function readRules(root: YamlNode | undefined): PolicyRules {
  const sections = new Map<string, YamlNode>()
  for (const [name, value] of root?.kind === 'map' ? entriesOf(root) : []) {
    if (!['default', 'users', 'blocked'].includes(name.text)) {
      const shown = /^[\w -]{1,20}$/.test(name.text) ? `"${name.text}"` : 'this'
      throw new YamlFault(
        name.offset,
        `${shown} is not one of default, users and blocked. Correct or indent it`,
      )
    }
    if (sections.has(name.text)) throw new YamlFault(name.offset, `"${name.text}" is here twice`)
    sections.set(name.text, value)
  }
  const fallback = sections.get('default')
  if (!fallback || !/^(allow|deny)$/i.test(fallback.text)) {
    throw new YamlFault(
      (fallback ?? root)?.offset ?? 0,
      'the file must have "default: allow" or "default: deny"',
    )
  }
  return {
    allowsUnlisted: fallback.text.toLowerCase() === 'allow',
    users: readUsers(sections.get('users')),
    blocked: new Set(
      itemsOf(sections.get('blocked'), '"blocked" must be a list, with "- " before each key').map(readKey),
    ),
  }
}

function readUsers(section: YamlNode | undefined): Map<string, Roles> {
  const users = new Map<string, Roles>()
  if (!section || isEmpty(section)) return users
  if (section.kind !== 'map')
    throw new YamlFault(section.offset, 'write each user as "npub1...: [roles]", with no dash')
  // Users with the same roles share one array, which keeps a large policy small.
  const shared = new Map<string, Roles>()
  for (const [key, value] of entriesOf(section)) {
    const pubkey = readKey(key)
    if (users.has(pubkey)) throw new YamlFault(key.offset, 'this user is already listed above')
    const roles = readRoles(value)
    const name = roles.join()
    if (!shared.has(name)) shared.set(name, roles)
    users.set(pubkey, shared.get(name) ?? roles)
  }
  return users
}

function readKey(node: YamlNode): string {
  const pubkey = parseKey(node.text.trim(), 'npub')
  if (pubkey) return pubkey
  const fault = /^(nostr:)?npub1\w+$/i.test(node.text)
    ? 'this npub has a bad checksum or length. Copy it again'
    : 'this is not one public key. Write an npub, or 64 hex digits'
  throw new YamlFault(node.offset, fault)
}

function readRoles(node: YamlNode): Roles {
  const roles = itemsOf(node, 'roles must be a list, such as [admin, editor]')
  if (roles.length > MAX_ROLES) throw new YamlFault(node.offset, `a user may have at most ${MAX_ROLES} roles`)
  const bad = roles.find((role) => !ROLE_NAME.test(role.text))
  if (bad) {
    throw new YamlFault(
      bad.offset,
      'a role is a letter or digit, then up to 63 of those or _ . : -, as in [admin, team:ops]',
    )
  }
  return [...new Set([...BASE_ROLES, ...roles.map((role) => role.text)])]
}

/** One value on its own counts as a list of one. */
function itemsOf(node: YamlNode | undefined, fault: string): YamlNode[] {
  if (!node || isEmpty(node)) return []
  if (node.kind === 'map') throw new YamlFault(node.offset, fault)
  return node.kind === 'list' ? node.items : [node]
}
