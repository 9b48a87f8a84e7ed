import type { Words } from './sentence.js'
import { allOf, t } from './sentence.js'

const MOST_NAMED = 8

/** Long lists end with how many more there are. */
export function listed(names: readonly Words[]): Words {
  const count = names.length - MOST_NAMED
  return allOf(count > 1 ? [...names.slice(0, MOST_NAMED), t('{count} more', { count })] : names)
}
