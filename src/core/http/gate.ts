// Holds a request to what its route or button says of who may call it.

import type { FastifyRequest } from 'fastify'
import type { Addresses } from '../../access/apps/origins.js'
import type { Parts } from '../../parts.js'
import { OPERATOR } from '../../roster/changes/actor.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { parseUrl } from '../../util/text.js'
import { admit, notSignedIn } from '../sessions/admit.js'
import type { Credential, Verdict } from '../sessions/authenticate.js'
import { findHolder, identify, judge } from '../sessions/authenticate.js'
import { CLIENT_KINDS, USER_KINDS } from '../sessions/kinds.js'
import {
  bearerToken,
  cookiesAt,
  credentialsOf,
  identifyClient,
  requireAdminKey,
  requireBackend,
} from './credentials.js'
import { parametersOf } from './parameters.js'
import type { Callers, Feature, Gate, Who } from './route.js'

/** Throws unless the caller may pass. */
export async function passGate(parts: Parts, request: FastifyRequest, gate: Gate): Promise<Callers[Who]> {
  // A stranger learns nothing of the settings from an operator's route.
  if (gate.who === 'operator') requireAdminKey(parts, request)
  if (gate.needs) requireFeature(parts, gate.needs)
  if (gate.refreshesRoster && parts.policy.needsRoster) await parts.roster.refresh()
  switch (gate.who) {
    case 'anyone':
    case 'proxy':
      return undefined
    case 'operator':
      return OPERATOR
    case 'client':
      return identifyClient(parts, request)
    case 'backend':
      return requireBackend(parts, request, gate.takesClients)
    default:
      return gate.by === "client's token" ? requireGrant(parts, request) : requirePerson(parts, request, gate)
  }
}

const FEATURE_LINES = {
  passkeys: { rule: 'guardedRoles', lines: 'passkey_roles or manager_roles' },
  'passkey sign-in': { rule: 'allowsPasskeyAlone', lines: '"passkey_sign_in: true"' },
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

async function requirePerson(parts: Parts, request: FastifyRequest, { who, by }: Gate): Promise<Verdict> {
  const { config, policy } = parts
  const find = who === 'holder' ? findHolder : identify
  const verdict = by
    ? await find(parts, tokenOrCookies(parts.apps.addresses, request), USER_KINDS)
    : await find(parts, cookiesAt(request, config.publicOrigin), ['sign-in'])
  if (!verdict) {
    const needsOrigin = by && request.method === 'POST'
    throw notSignedIn(needsOrigin ? ' A cookie also needs the Origin header of the site that set it.' : '')
  }
  request.pubkey = verdict.pubkey
  if (who === 'holder' || who === 'applicant') return verdict
  return admit(parts, verdict, who === 'manager' ? (policy.rules.managerRoles ?? []) : undefined)
}

/**
 * A browser sends the cookies of all the host's ports, so a page gets only its own origin's. A POST must name
 * that origin, so that no other site can act for a visitor.
 */
function tokenOrCookies({ bases }: Addresses, request: FastifyRequest): Credential[] {
  const { method, headers } = request
  const page = headers.origin ?? (method === 'POST' ? 'none' : parseUrl(headers.referer ?? '')?.origin)
  if (page) return credentialsOf(request, bases.has(page) ? [page] : [])
  // Origins with one scheme and port share a cookie's name, so one of them reads it for all.
  const readers = new Map(
    [...bases.keys()].map((origin) => [origin.replace(/\/\/.*?(?=(:\d+)?$)/, ''), origin]),
  )
  return credentialsOf(request, [...readers.values()]).map((one) =>
    one.kind === 'cookie' ? { ...one, isForAnyOrigin: true } : one,
  )
}

async function requireGrant(parts: Parts, request: FastifyRequest): Promise<Verdict> {
  const token = bearerToken(request) ?? parametersOf(request).optional('access_token')
  const verdict = token ? await judge(parts, { kind: 'access token', token }, CLIENT_KINDS) : undefined
  if (verdict && !verdict.fault) return verdict
  throw new Refusal(
    'invalid_token',
    "Send a client's access token. This one is missing, has expired or has ended, or its user is no longer let in.",
  )
}
