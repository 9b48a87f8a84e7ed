import { baseUrl } from '../../core/config/values.js'
import { sameRoles } from '../../roster/names.js'
import { causeOf } from '../../util/errors.js'
import { displayNameOf, fieldsOf, pairsOf, readNeededRoles } from '../files/yaml-fields.js'
import type { YamlNode } from '../files/yaml-tree.js'
import { isEmpty, YamlFault } from '../files/yaml-tree.js'
import type { AppEntry } from './origins.js'

const MAX_APPS = 1000

/** The section "apps" of the access file. */
export function readApps(section: YamlNode | undefined): AppEntry[] {
  const entries = new Map<string, AppEntry>()
  const firstAt = new Map<string, AppEntry>()
  for (const [key, value] of pairsOf(
    section,
    'write each app as "https://app.example.com: {name: My app}", with no dash',
  )) {
    const entry = { url: readUrl(key), ...readFields(value) }
    if (entries.has(entry.url)) throw new YamlFault(key.offset, 'this app is already listed above')
    if (entries.size === MAX_APPS) throw new YamlFault(key.offset, `at most ${MAX_APPS} apps may be listed`)
    const { origin } = new URL(entry.url)
    const first = firstAt.get(origin) ?? entry
    if (!sameRoles(first.roles ?? [], entry.roles ?? []))
      throw new YamlFault(
        key.offset,
        'roles hold for a whole origin, so this app needs the same roles as the one above on its origin, or a host name of its own',
      )
    firstAt.set(origin, first)
    entries.set(entry.url, entry)
  }
  return [...entries.values()]
}

function readUrl({ text, offset }: YamlNode): string {
  try {
    return baseUrl(text)
  } catch (error) {
    throw new YamlFault(offset, `an app ${causeOf(error)}`)
  }
}

function readFields(node: YamlNode): Omit<AppEntry, 'url'> {
  if (node.kind !== 'map' && !isEmpty(node))
    throw new YamlFault(node.offset, 'after an app, write nothing, or {name: Notes, roles: [board]}')
  const fields = fieldsOf(node, ['name', 'roles'])
  return { name: displayNameOf(fields.name), roles: readNeededRoles(fields.roles) }
}
