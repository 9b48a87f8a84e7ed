// OpenID Connect Back-Channel Logout: which clients are told of an ending, and in which words.

import { opensWith } from '../../access/apps/apps.js'
import type { Client } from '../../access/clients/clients.js'
import type { Loss, SharedLoss } from '../../access/losses/losses.js'
import type { Session, SignIn } from '../../core/sessions/kinds.js'
import { signInOf } from '../../core/sessions/kinds.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { Ending } from '../../core/sessions/sessions.js'
import type { Channel, Notice } from '../../outbox/channel.js'
import { MAX_NOTICES } from '../../outbox/outbox.js'
import type { Parts } from '../../parts.js'
import type { LogoutNotice } from './logout-tokens.js'
import { LOGOUT } from './logout-tokens.js'

const NOTICE_BYTES = 400
/** Anyone can make unlisted keys, so their own sign-outs leave the rest of the outbox to others. */
const ROOM_FOR_UNLISTED = 0.8 * MAX_NOTICES
const ROOM_FOR_BATCHES = 0.6 * MAX_NOTICES
export const SHARED_LOSS = 'loss'
const KEYS_IN_A_BATCH = 100

/** Keys that have lost the same clients. It waits in the outbox, so that a stop or a kill loses none of the work. */
interface LossBatch extends Notice, SharedLoss {}
type NewNotice = Omit<LogoutNotice, 'version' | 'at'>

/** What clients know a sign-in by. It is not the real id, which only access tokens carry. */
export function sidForClients(signInSid: string): string {
  return fingerprint(`sid ${signInSid}`)
}

/** Noted on the sign-in, since the client's own session can outlive its grant. */
export async function tellLater(
  { sessions }: Parts,
  signIn: SignIn,
  { id, logoutUri }: Client,
): Promise<void> {
  if (!logoutUri || signIn.record.toTell?.includes(id)) return
  await sessions.amend(signIn, ({ toTell = [] }) => ({ toTell: [...new Set([...toTell, id])] }))
}

export class Announcer {
  constructor(
    private readonly parts: Pick<Parts, 'clients' | 'policy' | 'sessions' | 'outbox' | 'store' | 'access'>,
  ) {}

  readonly onEnding = async (ending: Ending): Promise<void> => {
    const { pubkey, ended, notifyAllClients, isImposed, alreadyTold } = ending
    const { clients, policy, outbox, store } = this.parts
    const isTold = (id: string): boolean => Boolean(clients.get(id)?.logoutUri) && !alreadyTold?.includes(id)
    const notices = [
      ...forSignIns(ended, isTold),
      ...forKey(pubkey, notifyAllClients ? this.#listeningTo(pubkey) : []),
    ]
    if (notices.length === 0) return
    if (isImposed || policy.isListed(pubkey)) return outbox.add(notices.map(asUrgent))
    if (await store.takeSpareRoom(notices.length * NOTICE_BYTES).catch(() => true))
      await outbox.add(notices, ROOM_FOR_UNLISTED)
    else outbox.lose(notices.length, 'the store is nearly full')
  }

  /** Only the operator, a manager or a list's author can cause one. */
  readonly onLoss = async ({ pubkey, clients, isUrgent }: Loss): Promise<void> => {
    if (clients.length === 0) return
    const notices = await this.#noticesOf(pubkey, clients)
    await this.parts.outbox.add(isUrgent ? notices.map(asUrgent) : notices)
  }

  readonly onSharedLoss = async ({ pubkeys, clients }: SharedLoss): Promise<void> => {
    const batches = Array.from({ length: Math.ceil(pubkeys.length / KEYS_IN_A_BATCH) }, (_, index) => {
      const own = pubkeys.slice(index * KEYS_IN_A_BATCH, (index + 1) * KEYS_IN_A_BATCH)
      return { id: fingerprint(`${clients} ${own}`), kind: SHARED_LOSS, to: '', pubkeys: own, clients }
    })
    await this.parts.outbox.add<LossBatch>(batches, Infinity)
  }

  /** Turns each batch into notices, as fast as there is room for them. */
  readonly batchChannel: Channel<LossBatch> = {
    triesFor: Infinity,
    parallel: 1,
    send: async ({ pubkeys, clients }) => {
      const { outbox } = this.parts
      if (outbox.ledger.entries.size > ROOM_FOR_BATCHES) return { outcome: 'failed' }
      const notices = await Promise.all(pubkeys.map((pubkey) => this.#noticesOf(pubkey, clients)))
      await outbox.add(notices.flat(), Infinity)
      return { outcome: 'delivered' }
    },
  }

  async #noticesOf(pubkey: string, clients: readonly string[]): Promise<NewNotice[]> {
    const sessions = await this.parts.sessions.list(pubkey)
    return [...forSignIns(sessions, (id) => clients.includes(id)), ...forKey(pubkey, clients)]
  }

  /** A hook may have given the key any role. */
  #listeningTo(pubkey: string): string[] {
    const { clients, policy, access } = this.parts
    const roles = policy.rolesDespiteBlock(pubkey)
    return [...clients.byId.values()]
      .filter((client) => client.logoutUri && (access.hook || opensWith(policy, roles, client)))
      .map(({ id }) => id)
  }
}

const asUrgent = (notice: NewNotice): NewNotice => ({ ...notice, isUrgent: true })

function noticeTo(to: string, pubkey: string, sid?: string): NewNotice {
  return { id: fingerprint(`${to} ${pubkey} ${sid}`), kind: LOGOUT, to, pubkey, sid }
}

function forKey(pubkey: string, clients: readonly string[]): NewNotice[] {
  return clients.map((client) => noticeTo(client, pubkey))
}

/** Some clients find a session only by its sid, so a token with the key alone would not do. */
function forSignIns(sessions: Session[], isTold: (client: string) => boolean): NewNotice[] {
  const notices = sessions.flatMap((session) => {
    const { toTell = [], client } = session.record
    const told = [...toTell, ...(client ? [client.id] : [])].filter(isTold)
    return told.map((id) => noticeTo(id, session.pubkey, sidForClients(signInOf(session))))
  })
  return [...new Map(notices.map((notice) => [notice.id, notice])).values()]
}
