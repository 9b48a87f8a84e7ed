import type { Config } from '../core/config/config.js'
import type { VerifierPool } from '../core/nip98/verifier-pool.js'
import type { Sessions } from '../core/sessions/sessions.js'
import type { UnlistedKeys } from '../core/sessions/unlisted-keys.js'
import type { Store } from '../core/store/store.js'
import type { AccessTokens } from '../core/tokens/access-tokens.js'
import type { KeyRing } from '../core/tokens/signing-key.js'
import type { History } from '../history/history.js'
import type { Profiles } from '../nostr/profiles.js'
import type { Outbox } from '../outbox/outbox.js'
import type { Apps } from '../policy/apps/apps.js'
import type { Clients } from '../policy/clients/clients.js'
import type { RosterAccess } from '../policy/follow-roster.js'
import type { AccessPolicy } from '../policy/policy.js'
import type { Clock } from '../util/clock.js'
import type { AccessWatch } from './access-watch.js'
import type { Journal } from './journal.js'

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
