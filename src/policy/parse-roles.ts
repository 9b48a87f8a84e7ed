import { itemsOf } from '../files/yaml-fields.js'
import { YamlFault, type YamlNode } from '../files/yaml-tree.js'

// Safe in a comma-separated header and as one segment of a path.
const ROLE_NAME = /^[A-Za-z0-9][\w.:-]{0,63}$/
const MAX_ROLES = 32

export function readRoleNames(node: YamlNode | undefined): string[] {
  const roles = itemsOf(node, 'roles must be a list, such as [admin, editor]')
  if (node && roles.length > MAX_ROLES)
    throw new YamlFault(node.offset, `at most ${MAX_ROLES} roles may be listed`)
  const bad = roles.find((role) => !ROLE_NAME.test(role.text))
  if (bad) {
    throw new YamlFault(
      bad.offset,
      'a role is a letter or digit, then up to 63 of those or _ . : -, as in [admin, team:ops]',
    )
  }
  return roles.map((role) => role.text)
}
