// Sentences that the server's pages and the sign-in page both say.

import { listed } from '../../util/listed.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'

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

/** A keyless member has never heard of a key. */
export function anotherKeyLabel(isKeyless: boolean | undefined): Words {
  return isKeyless ? t('Use another account') : t('Use another key')
}
