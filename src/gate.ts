// Holds a request to what a feature's route or button says of who may call it.

import type { FastifyRequest } from 'fastify'
import { isCommandPass } from './access/seal.js'
import { isKnownKey } from './access/slips.js'
import { requireKey } from './core/http/callers.js'
import { bearerToken, cookiesAt } from './core/http/credentials.js'
import { parametersOf } from './core/http/parameters.js'
import { admit, notSignedIn } from './core/sessions/admit.js'
import type { Verdict } from './core/sessions/authenticate.js'
import { authenticate, firstAuthenticated, firstForLogout } from './core/sessions/authenticate.js'
import { CLIENT_KINDS } from './core/sessions/kinds.js'
import type { Parts } from './parts.js'
import { OPERATOR } from './roster/changes/actor.js'
import type { Callers, Feature, Gate, Who } from './route.js'
import { Refusal } from './util/errors.js'
import { t } from './util/sentence.js'

/** Throws unless the caller may pass. */
export async function passGate(parts: Parts, request: FastifyRequest, gate: Gate): Promise<Callers[Who]> {
  const { who } = gate
  // A stranger learns nothing of the settings from an operator's route.
  if (who === 'operator') requireAdminKey(parts, request)
  if (gate.needs) requireFeature(parts, gate.needs)
  if (gate.refreshesRoster && (who === 'operator' || parts.policy.needsRoster)) await parts.roster.refresh()
  if (who === 'anyone' || who === 'proxy') return undefined
  if (who === 'operator') return OPERATOR
  if (gate.by) return requireGrant(parts, request)

  const find = who === 'holder' ? firstForLogout : firstAuthenticated
  const verdict = await find(parts, cookiesAt(request, parts.config.publicOrigin), ['sign-in'])
  if (!verdict) throw notSignedIn()
  request.pubkey = verdict.pubkey
  if (who === 'holder' || who === 'applicant') return verdict
  return admit(parts, verdict, who === 'manager' ? (parts.policy.rules.managerRoles ?? []) : undefined)
}

const FEATURE_LINES = {
  passkeys: { rule: 'guardedRoles', lines: 'passkey_roles or manager_roles' },
  'passkey sign-in': { rule: 'allowsKeyless', lines: '"passkey_sign_in: true"' },
  members: { rule: 'managerRoles', lines: 'manager_roles' },
  'personal tokens': { rule: 'tokenRoles', lines: 'personal_token_roles' },
} as const

export function requireFeature({ policy }: Parts, feature: Feature): void {
  const { rule, lines } = FEATURE_LINES[feature]
  if (policy.rules[rule]) return
  throw new Refusal(
    'access_denied',
    `The service does not manage ${feature}, because its access file has no ${lines} line.`,
    {},
    t('This is not turned on here. The access file has no {line} line.', {
      line: lines.replace(' or ', '/'),
    }),
  )
}

function requireAdminKey({ config, policy, keys, clock }: Parts, request: FastifyRequest): void {
  const pass = bearerToken(request)
  if (pass && isCommandPass(keys, `${request.method} ${request.url}`, pass, clock())) return
  requireKey(
    'ADMIN_KEYS',
    config.adminKeys.filter((key) => !isKnownKey(policy, key)),
    request,
  )
}

async function requireGrant(parts: Parts, request: FastifyRequest): Promise<Verdict> {
  const token = bearerToken(request) ?? parametersOf(request).optional('access_token')
  const verdict = token ? await authenticate(parts, { kind: 'access token', token }, CLIENT_KINDS) : undefined
  if (verdict && !verdict.fault) return verdict
  throw new Refusal(
    'invalid_token',
    "Send a client's access token. This one is missing, has expired or has ended, or its user is no longer let in.",
  )
}
