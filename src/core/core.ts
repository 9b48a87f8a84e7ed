// What the token service is made of.

import type { Logger } from 'pino'
import type { Clock } from '../util/clock.js'
import { Repeater } from '../util/repeater.js'
import type { Access } from './access.js'
import type { CoreConfig } from './config/config.js'
import { VerifierPool } from './nip98/verifier-pool.js'
import { randomKey } from './sessions/secrets.js'
import { Sessions } from './sessions/sessions.js'
import { UnlistedKeys } from './sessions/unlisted-keys.js'
import { openStore } from './store/open-store.js'
import type { Store } from './store/store.js'
import { AccessTokens } from './tokens/access-tokens.js'
import { openKeys } from './tokens/open-keys.js'
import type { KeyRing } from './tokens/signing-key.js'

/** What outlives a request, and is opened before anyone is asked who may enter. */
export interface Resources {
  config: CoreConfig
  clock: Clock
  log: Logger
  repeater: Repeater
  /** Tells this process from other replicas. */
  replicaId: string
  keys: KeyRing
  store: Store
  verifier: VerifierPool
}

export interface Core extends Resources {
  access: Access
  tokens: AccessTokens
  sessions: Sessions
  unlisted: UnlistedKeys
}

export async function openResources(
  config: CoreConfig,
  clock: Clock,
  log: Logger,
  repeater = new Repeater((fault) => log.error(fault)),
): Promise<Resources> {
  const keys = await openKeys(config, clock, log, repeater)
  const store = await openStore(config, clock, log, repeater)
  const verifier = new VerifierPool(config.verifier, config.verifyWorkers, (fault) => log.error(fault))
  // Waited for, so that a start which fails later does not exit while a thread is loading.
  await verifier.probe().catch(() => undefined)
  return { config, clock, log, repeater, replicaId: randomKey().slice(0, 6), keys, store, verifier }
}

export async function closeResources({ repeater, store, verifier }: Resources): Promise<void> {
  repeater.stop()
  await store.close()
  await verifier.close()
}

export function assembleCore(resources: Resources, access: Access): Core {
  const { config, clock, keys, store } = resources
  const unlisted = new UnlistedKeys({ ...resources, access })
  return {
    ...resources,
    access,
    unlisted,
    tokens: new AccessTokens(keys, config, clock),
    sessions: new Sessions(store, unlisted, config, clock),
  }
}
