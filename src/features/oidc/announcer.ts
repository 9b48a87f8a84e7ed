// OpenID Connect Back-Channel Logout: which clients are told of an ending, and in which words.

import { opensWith } from '../../access/apps/apps.js'
import type { Client } from '../../access/clients/clients.js'
import type { Loss } from '../../access/losses/losses.js'
import type { Session, SignIn } from '../../core/sessions/kinds.js'
import { signInOf } from '../../core/sessions/kinds.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { Ending } from '../../core/sessions/sessions.js'
import type { Mail } from '../../outbox/notices.js'
import type { Parts } from '../../parts.js'
import { LOGOUT } from './logout-tokens.js'

const ENTRY_BYTES = 400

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
  constructor(private readonly parts: Pick<Parts, 'clients' | 'policy' | 'sessions' | 'outbox' | 'store'>) {}

  readonly onEnding = async (ending: Ending): Promise<void> => {
    const { pubkey, ended, notifyAllClients, isImposed, alreadyTold } = ending
    const { clients, policy, outbox, store } = this.parts
    const signIns = signInEntries(
      ended,
      (id) => Boolean(clients.get(id)?.logoutUri) && !alreadyTold?.includes(id),
    )
    const whole = notifyAllClients ? [keyEntry(pubkey, this.#listeningTo(pubkey))] : []
    if (isImposed || policy.isListed(pubkey)) {
      await Promise.all([outbox.add('first', signIns), outbox.add('second', whole)])
      return
    }
    const entries = [...signIns, ...whole]
    const hasRoom =
      entries.length > 0 && (await store.takeSpareRoom(entries.length * ENTRY_BYTES).catch(() => true))
    if (hasRoom) await outbox.add('last', entries)
    else outbox.lose(entries.length, 'the store is nearly full')
  }

  /** Only the operator, a manager or a list's author can cause one. */
  readonly onLoss = async ({ pubkey, clients, wasSingledOut }: Loss): Promise<void> => {
    if (clients.length === 0) return
    const { outbox } = this.parts
    const sessions = await this.parts.sessions.list(pubkey)
    const signIns = signInEntries(sessions, (id) => clients.includes(id))
    const whole = [keyEntry(pubkey, clients)]
    if (!wasSingledOut) return outbox.add('crowd', [...signIns, ...whole])
    await Promise.all([
      outbox.add('first', signIns),
      outbox.add(sessions.length > 0 ? 'second' : 'bulk', whole),
    ])
  }

  #listeningTo(pubkey: string): string[] {
    const { clients, policy } = this.parts
    const roles = policy.rolesDespiteBlock(pubkey)
    return [...clients.byId.values()]
      .filter((client) => client.logoutUri && opensWith(policy, roles, client))
      .map(({ id }) => id)
  }
}

const keyEntry = (pubkey: string, to: readonly string[]): Mail => ({ kind: LOGOUT, to, notice: { pubkey } })

/** Some clients find a session only by its sid, so a token with the key alone would not do. */
function signInEntries(sessions: Session[], isTold: (client: string) => boolean): Mail[] {
  const entries = new Map<string, Mail>()
  for (const session of sessions) {
    const { toTell = [], client } = session.record
    const notice = { pubkey: session.pubkey, sid: sidForClients(signInOf(session)) }
    for (const id of [...toTell, ...(client ? [client.id] : [])].filter(isTold))
      entries.set(`${notice.sid} ${id}`, { kind: LOGOUT, to: [id], notice })
  }
  return [...entries.values()]
}
