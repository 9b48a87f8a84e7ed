// OpenID Connect Back-Channel Logout: which clients are told of an ending, and in which words.

import type { Loss } from '../../auth/losses.js'
import type { Parts } from '../../auth/parts.js'
import type { Session, SignIn } from '../../auth/session-kinds.js'
import { signInOf } from '../../auth/session-kinds.js'
import { fingerprint } from '../../auth/session-secrets.js'
import type { Ending } from '../../auth/sessions.js'
import type { Client } from '../../policy/clients/clients.js'
import { hasAny } from '../../policy/policy.js'
import type { LogoutSender } from './logout-sender.js'

/** What clients know a sign-in by. Its real id would make an id_token an access token at the first release. */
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
    private readonly parts: Pick<Parts, 'clients' | 'policy' | 'sessions'>,
    private readonly sender: LogoutSender,
  ) {}

  readonly onEnding = ({ pubkey, ended, isEverything }: Ending): void => {
    const { clients, policy } = this.parts
    const listening = [...clients.byId.values()].filter(({ logoutUri }) => logoutUri)
    const isTrusted = policy.isListed(pubkey)
    this.#tellOfSignIns(ended, listening, isTrusted)
    const roles = isEverything ? policy.rolesDespiteBlock(pubkey) : undefined
    for (const client of roles ? listening : [])
      if (!client.roles || hasAny(roles, client.roles))
        void this.sender.send(client.id, { pubkey, sid: undefined, isTrusted })
  }

  /** Only the operator, a manager or a list's author can cause one. */
  readonly onLoss = async ({ pubkey, clients }: Loss): Promise<void> => {
    if (clients.length === 0) return
    this.#tellOfSignIns(await this.parts.sessions.list(pubkey), clients, true)
    for (const { id } of clients) void this.sender.send(id, { pubkey, sid: undefined, isTrusted: true })
  }

  /** Some clients find a session only by its sid, so a token with the key alone would not do. */
  #tellOfSignIns(sessions: Session[], clients: Client[], isTrusted: boolean): void {
    for (const { id } of clients) {
      const concerned = sessions.filter(
        ({ record }) => record.toTell?.includes(id) || record.client?.id === id,
      )
      for (const [sid, { pubkey }] of new Map(concerned.map((session) => [signInOf(session), session])))
        void this.sender.send(id, { pubkey, sid: sidForClients(sid), isTrusted })
    }
  }
}
