// What passkey links and invitations have in common.

import type { AccessPolicy } from '../../../access/policy.js'
import { sha256Hex } from '../../../core/nip98/event.js'
import { fingerprint, randomKey } from '../../../core/sessions/secrets.js'
import type { Parts } from '../../../parts.js'
import type { Actor } from '../../../roster/changes/actor.js'
import { nameOfActor } from '../../../roster/changes/actor.js'
import type { Command } from '../../../roster/changes/command.js'
import type { LinkList } from '../../../roster/edits.js'
import type { Link, PasskeyLink } from '../../../roster/roster.js'
import { toSeconds } from '../../../util/clock.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'

const SECRET_LENGTH = 32

export interface MadeLink {
  url: string
  expires_at: number
}

/** The secret is in the fragment, which a browser sends to no server. It is hex, since mail programs drop a last - or _. */
export function linkFor({ config }: Parts, page: string, seed = randomKey()): { url: string; hash: string } {
  const secret = sha256Hex(Buffer.from(`link ${page} ${seed}`)).slice(0, SECRET_LENGTH)
  return { url: `${config.publicUrl}/auth/nostr/${page}#${secret}`, hash: fingerprint(secret) }
}

/** `life` is in seconds. The same seed gives the same link, so that a form which is sent twice can show it again. */
export function newLink(
  parts: Parts,
  page: string,
  life: number,
  seed?: string,
): MadeLink & { hash: string } {
  return { ...linkFor(parts, page, seed), expires_at: toSeconds(parts.clock()) + life }
}

/** An invitation also ends with the last day that it gives. */
export function expiryOf({
  expires_at,
  member_until,
}: {
  expires_at: number
  member_until?: number | undefined
}): number {
  return Math.min(expires_at, member_until ?? Infinity)
}

/** As the roster holds it. */
export function storedLink({ hash, expires_at }: Link, maker: Actor): Link {
  return { hash, expires_at, made_by: maker.kind === 'manager' ? maker.pubkey : undefined }
}

/** Without what a messenger took for a part of the link, such as a full stop or a bracket. */
const trimmed = (sent: string): string => /^[\w-]*/.exec(sent.slice(0, SECRET_LENGTH))?.[0] ?? ''

export const hashOfSecret = (sent: string): string => fingerprint(trimmed(sent))

/** For a secret that matches no link. */
export function refuseIfDamaged(sent: string): void {
  if (trimmed(sent).length < SECRET_LENGTH)
    throw new Refusal(
      'invalid_grant',
      t(
        'This link is not known here, because it was damaged on its way: its end is missing. Copy all of it, or ask for it again.',
      ),
    )
}

export function hasLostItsMaker(policy: AccessPolicy, { made_by }: Link): boolean {
  return made_by !== undefined && !policy.isManager(made_by)
}

/** A manager may revoke only their own links for their own key, or a thief could keep its owner from recovering it. */
export function mayRevoke({ pubkey, made_by }: PasskeyLink, actor: Actor): boolean {
  return nameOfActor(actor) !== pubkey || made_by === pubkey
}

export function revokeLink(pubkey: string, list: LinkList): Command {
  return {
    action: 'revoke link',
    pubkey,
    alwaysActs: true,
    openTo: ['manager'],
    edit(roster, _policy, actor) {
      const link = roster[list].find((one) => one.pubkey === pubkey)
      if (link && !mayRevoke(link, actor)) throw new Refusal('access_denied', t('You may not do that.'))
      return link ? { ...roster, [list]: roster[list].filter((one) => one !== link) } : roster
    },
  }
}
