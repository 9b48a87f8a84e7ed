import type { Apps } from './access/apps/apps.js'
import type { Clients } from './access/clients/clients.js'
import type { Profiles } from './access/relays/profiles.js'
import type { Config } from './config/config.js'
import type { Outbox } from './outbox/outbox.js'
import type { RosterParts } from './roster/changes/change-roster.js'
import type { History } from './roster/history/history.js'
import type { WaitingLedger } from './roster/waiting-list.js'

/** What the whole service is made of: the core, and what its features share. Put together once, in service.ts. */
export interface Parts extends RosterParts {
  config: Config
  outbox: Outbox
  history: History
  waiting: WaitingLedger
  clients: Clients
  apps: Apps
  profiles: Profiles
}
