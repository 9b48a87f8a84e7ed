import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import { parseKey } from '../nostr/nip19.js'

/** What a handler that is loaded on demand gets. */
export interface Call {
  parts: Parts
  request: FastifyRequest
  reply: FastifyReply
}

export function readKey(text: string | null | undefined): string {
  const pubkey = parseKey(text?.trim() ?? '', 'npub')
  if (pubkey) return pubkey
  throw new Refusal('invalid_request', 'The key must be a whole npub, or 64 hex digits.')
}

/** Throws unless the access file has the line that turns this on. */
export function requireFeature({ policy: { rules } }: Parts, feature: 'passkeys' | 'members'): void {
  if (feature === 'passkeys' ? rules.guardedRoles : rules.managerRoles) return
  const line = feature === 'passkeys' ? 'passkey_roles or manager_roles' : 'manager_roles'
  throw new Refusal(
    'access_denied',
    `The service does not manage ${feature}, because its access file has no ${line} line.`,
  )
}
