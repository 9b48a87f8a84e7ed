// No message repeats a value from the file: it could be a secret.

import { MAX_ROLES, ROLE_NAME, ROLE_RULE } from '../../roster/names.js'
import { entriesOf, isEmpty, parseYamlTree, YamlFault, type YamlNode } from './yaml-tree.js'

/** Gives what `read` makes of the text, or throws an error that names the line. */
export function readYaml<Contents>(source: string, read: (root: YamlNode | undefined) => Contents): Contents {
  try {
    // Text that is pasted from a web page has no-break spaces.
    return read(parseYamlTree(source.replaceAll('\u00a0', ' ')))
  } catch (error) {
    if (!(error instanceof YamlFault)) throw error
    throw faultAt(source, error.offset, error.message)
  }
}

export function faultAt(source: string, offset: number, message: string): Error {
  return new Error(`line ${source.slice(0, offset).split('\n').length}: ${message}`)
}

/** A map's values by name. It may have each of these names once, and no other. */
export function fieldsOf<Name extends string>(
  node: YamlNode | undefined,
  names: readonly Name[],
): Partial<Record<Name, YamlNode>> {
  const fields: Partial<Record<Name, YamlNode>> = {}
  for (const [key, value] of node?.kind === 'map' ? entriesOf(node) : []) {
    const name = names.find((known) => known === key.text)
    const shown = /^[a-z_ -]{1,26}$/i.test(key.text) ? `"${key.text}"` : 'this'
    if (!name)
      throw new YamlFault(key.offset, `${shown} is not one of ${names.join(', ')}. Correct or indent it`)
    if (fields[name]) throw new YamlFault(key.offset, `"${name}" is here twice`)
    fields[name] = value
  }
  return fields
}

/** The entries of a map, which may be absent. */
export function pairsOf(node: YamlNode | undefined, fault: string): Iterable<[YamlNode, YamlNode]> {
  if (!node || isEmpty(node)) return []
  if (node.kind !== 'map') throw new YamlFault(node.offset, fault)
  return entriesOf(node)
}

/** One value on its own counts as a list of one. */
export function itemsOf(node: YamlNode | undefined, fault: string): YamlNode[] {
  if (!node || isEmpty(node)) return []
  if (node.kind === 'map') throw new YamlFault(node.offset, fault)
  return node.kind === 'list' ? node.items : [node]
}

/** Text of this form, or undefined for a value that is absent or empty. */
export function textOf(node: YamlNode | undefined, form: RegExp, fault: string): string | undefined {
  if (!node || isEmpty(node)) return undefined
  if (node.kind !== 'text' || !form.test(node.text)) throw new YamlFault(node.offset, fault)
  return node.text
}

export function displayNameOf(node: YamlNode | undefined): string | undefined {
  if (node?.text.includes('\ufffd'))
    throw new YamlFault(node.offset, 'this name cannot be read. Save the file as UTF-8')
  return textOf(node, /^\P{Cc}{1,100}$/u, 'a name is one line of at most 100 characters')
}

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

/** The roles that an app or a client needs. Deleting the last one must not open it to everyone. */
export function readNeededRoles(node: YamlNode | undefined): string[] | undefined {
  if (!node) return undefined
  const roles = [...new Set(readRoleNames(node))]
  if (roles.length > 0) return roles
  throw new YamlFault(
    node.offset,
    '"roles" is empty. Name a role, or remove it to let in everyone who may sign in',
  )
}

export function flagOf(node: YamlNode | undefined, name: string): boolean {
  return textOf(node, /^(true|false)$/i, `"${name}" is true or false`)?.toLowerCase() === 'true'
}
