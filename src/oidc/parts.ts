import type { Parts } from '../auth/parts.js'
import type { Clients } from './clients.js'

/** The parts, with the one that only OpenID Connect adds. */
export interface ProviderParts extends Parts {
  clients: Clients
}
