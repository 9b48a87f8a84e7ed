import type { Clock } from '../clock.js'
import type { Config } from '../config/config.js'
import type { History } from '../history/history.js'
import type { Profiles } from '../nostr/profiles.js'
import type { VerifierPool } from '../nostr/verifier-pool.js'
import type { Outbox } from '../outbox/outbox.js'
import type { Apps } from '../policy/apps/apps.js'
import type { Clients } from '../policy/clients/clients.js'
import type { RosterAccess } from '../policy/follow-roster.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Store } from '../store/store.js'
import type { AccessTokens } from '../tokens/access-tokens.js'
import type { KeyRing } from '../tokens/signing-key.js'
import type { AccessWatch } from './access-watch.js'
import type { Journal } from './journal.js'
import type { Sessions } from './sessions.js'
import type { UnlistedKeys } from './unlisted-keys.js'

/** What the service is made of. Put together once, in service.ts. */
export interface Parts {
  config: Config
  clock: Clock
  /** Tells this process from other replicas. */
  replicaId: string
  store: Store
  verifier: VerifierPool
  keys: KeyRing
  tokens: AccessTokens
  sessions: Sessions
  unlisted: UnlistedKeys
  policy: AccessPolicy
  roster: RosterAccess
  watch: AccessWatch
  journal: Journal
  outbox: Outbox
  history: History
  clients: Clients
  apps: Apps
  profiles: Profiles
}
