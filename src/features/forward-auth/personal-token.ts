// Personal tokens at the proxy.

import { setImmediate as endOfTurn } from 'node:timers/promises'
import type { FastifyRequest } from 'fastify'
import type { Roles } from '../../core/access.js'
import { basicCredentials, bearerToken } from '../../core/http/credentials.js'
import { admitTo } from '../../core/sessions/admit.js'
import type { Caller, Fault, HolderKind } from '../../core/sessions/authenticate.js'
import { authenticate } from '../../core/sessions/authenticate.js'
import { PERSONAL_TOKEN_PREFIX } from '../../core/sessions/secrets.js'
import type { Parts } from '../../parts.js'
import { Refusal } from '../../util/errors.js'
import { noteUse } from '../personal-tokens/uses.js'

/** Whoever holds a token is told why it is refused, but not what has become of its owner. */
const CAUSES: Partial<Record<Fault, string>> = {
  expired: 'This personal token has expired. Make a new one.',
  'other app': 'This personal token is for another app. Make one for this app.',
  'app removed': 'This personal token is for another app. Make one for this app.',
  'needs passkey': 'This personal token was made before its key needed a passkey. Make a new one.',
}
const UNKNOWN = 'This personal token is unknown or revoked, or its owner may no longer use one.'

let batch: Promise<unknown> | undefined

/**
 * Lets the checks that arrived together be answered together, as those that share a read of Redis are. One
 * by one, each answer has to wake the proxy, which is the slowest part of a check.
 */
function joinBatch(): Promise<unknown> {
  batch ??= endOfTurn().then(() => (batch = undefined))
  return batch
}

export async function admitPersonalToken(
  parts: Parts,
  token: string,
  origin: string,
  needed: Roles,
): Promise<Caller<HolderKind>> {
  await joinBatch()
  const verdict = await authenticate(parts, { kind: 'personal token', token, origin }, ['personal token'])
  if (!verdict?.personal || (verdict.fault && verdict.fault !== 'lacks role'))
    throw new Refusal('invalid_token', (verdict?.fault && CAUSES[verdict.fault]) ?? UNKNOWN)
  noteUse(parts, verdict.personal)
  return admitTo(parts, verdict, origin, needed)
}

export function personalTokenOf(request: FastifyRequest): string | undefined {
  const own = String(request.headers['x-personal-token'] ?? '').trim()
  if (own || !request.headers.authorization) return own || undefined
  const sent = bearerToken(request) ?? basicCredentials(request)?.password.trim()
  return sent?.startsWith(PERSONAL_TOKEN_PREFIX) ? sent : undefined
}
