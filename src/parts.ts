import type { Apps } from './access/apps/apps.js'
import type { Clients } from './access/clients/clients.js'
import type { RosterAccess } from './access/follow-roster.js'
import type { AccessWatch } from './access/losses/watch.js'
import type { AccessPolicy } from './access/policy.js'
import type { Profiles } from './access/relays/profiles.js'
import type { Config } from './core/config/config.js'
import type { VerifierPool } from './core/nip98/verifier-pool.js'
import type { Sessions } from './core/sessions/sessions.js'
import type { UnlistedKeys } from './core/sessions/unlisted-keys.js'
import type { Store } from './core/store/store.js'
import type { AccessTokens } from './core/tokens/access-tokens.js'
import type { KeyRing } from './core/tokens/signing-key.js'
import type { Outbox } from './outbox/outbox.js'
import type { Journal } from './roster/changes/journal.js'
import type { History } from './roster/history/history.js'
import type { Clock } from './util/clock.js'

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
