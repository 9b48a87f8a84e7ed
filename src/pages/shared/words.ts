// Sentences that the server's pages and the sign-in page both say.

import type { Words } from '../../util/sentence.js'
import { allOf, t } from '../../util/sentence.js'

const MOST_NAMED = 8

/** Long lists end with how many more there are. */
export function listed(names: readonly Words[]): Words {
  const count = names.length - MOST_NAMED
  return allOf(count > 1 ? [...names.slice(0, MOST_NAMED), t('{count} more', { count })] : names)
}

/** Empty if there are none. */
export function aboutUntold(apps: readonly string[] = []): Words {
  if (apps.length === 0) return ''
  return t('These apps are not told, so a session there stays open until it is ended there: {apps}.', {
    apps: listed(apps),
  })
}

export function aboutRevoked(tokens: readonly string[]): Words {
  const names = tokens.map((text) => t('“{text}”', { text }))
  return names.length > 0
    ? t('These personal tokens are revoked for good: {names}.', { names: listed(names) })
    : ''
}
