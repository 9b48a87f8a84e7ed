import { itemsOf } from '../files/yaml-fields.js'
import { YamlFault, type YamlNode } from '../files/yaml-tree.js'
import { MAX_ROLES, ROLE_NAME, ROLE_RULE } from '../names.js'

export function readRoleNames(node: YamlNode | undefined): string[] {
  const roles = itemsOf(node, 'roles must be a list, such as [admin, editor]')
  if (node && roles.length > MAX_ROLES)
    throw new YamlFault(node.offset, `at most ${MAX_ROLES} roles may be listed`)
  const bad = roles.find((role) => !ROLE_NAME.test(role.text))
  if (bad) {
    throw new YamlFault(bad.offset, `${ROLE_RULE}, as in [admin, team:ops]`)
  }
  return roles.map((role) => role.text)
}
