import type { AccessPolicy } from '../../access/policy.js'
import type { Roles } from '../../core/access.js'
import type { Roster } from '../roster.js'
import type { Actor } from './actor.js'

/** A change to the roster, as data. It says what it needs, and changeRoster holds its actor to that. */
export interface Command {
  /** Such as "block" or "add passkey". The record has it, and the three fields below. */
  action: string
  /** The key that it changes. A manager needs that key in reach, and for a user it must be their own. */
  pubkey: string | undefined
  /** In its place, where it may change many. Each that it does change must be in reach. */
  pubkeys?: readonly string[]
  /** Of the passkey, token, invitation or app. */
  id?: string
  roles?: Roles
  openTo: readonly Actor['kind'][]
  /** Whatever this says, a manager needs one to make a key a manager. */
  needsFreshPasskey?(policy: AccessPolicy): boolean
  /** It only shuts someone out, so no limit and no stale form holds it up. */
  alwaysActs?: true
  /** Set for an erasure, whose record would hold what it erases. */
  leavesNoRecord?: true
  /** Set where managers could shut themselves out. */
  isNeverOnSelf?: true
  /**
   * Gives the same roster if there is nothing to change, and throws to refuse. It may run more than once. It gets the
   * policy as it is with that very roster, so what it checks there cannot be outrun.
   */
  edit(roster: Roster, policy: AccessPolicy, actor: Actor): Roster
}

/** A command that makes something, with what its maker is given once it is saved. */
export interface Making<Made> extends Command {
  made: Made
}
