import { resolve } from 'node:path'
import { seal } from '../../access/seal.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import type { Call, Route } from '../../route.js'

async function probe({ store, verifier, policy, unlisted, roster }: Parts): Promise<void> {
  await Promise.all([store.probe(), verifier.probe()])
  if (!policy.knownRoster && policy.needsRoster) await roster.refresh()
  roster.requireNewest()
  // While a listed key could sign in, a load balancer must go on sending requests.
  if (!policy.listsAnyone) await unlisted.requireRoom('', 0)
}

export function healthRoutes(): Route[] {
  /** Requests that arrive together share one, so that a flood of them costs no more. */
  let probing: Promise<void> | undefined
  async function ready({ parts }: Call): Promise<object> {
    probing ??= probe(parts).finally(() => (probing = undefined))
    await probing
    return { status: 'ok' }
  }
  return [
    { method: 'GET', path: '/readyz', who: 'anyone', handle: ready },
    {
      method: 'GET',
      path: 'settings',
      who: 'operator',
      handle: ({ parts }) => ({
        settings: settingTags(parts),
        time_zone: parts.config.timeZone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
      }),
    },
  ]
}

/** Lets a command see which of its settings differ from the running service's, and shows none of them. */
export function settingTags({ config, keys }: Pick<Parts, 'config' | 'keys'>): Record<string, string> {
  const tags = [...config.byName].map(([name, value]) => {
    const isPath = typeof value === 'string' && /_(DIR|FILE)$/.test(name)
    const text = fingerprint(JSON.stringify([isPath ? resolve(value) : value]))
    return [name, fingerprint(seal(keys, `setting ${name}`, [text]))]
  })
  return Object.fromEntries(tags)
}
