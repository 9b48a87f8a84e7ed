// What the roster has to do with a signature, where passkeys are on.

import type { FastifyRequest } from 'fastify'
import { rawBody } from '../../core/http/request.js'
import type { Proof } from '../../core/login/signing-in.js'
import { passkeyRequired } from '../../core/sessions/admit.js'
import type { Parts } from '../../parts.js'
import type { Call } from '../../route.js'
import type { RefusalDetails } from '../../util/errors.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { decodeText, parseJsonObject } from '../../util/text.js'
import { acceptInvitation, hasAccepted } from '../joining/invitations/accepting.js'
import { findInvitation } from '../joining/invitations/invitations.js'
import { noteWaiting } from '../joining/waiting.js'
import type { Step } from './steps.js'
import { beginStep, nextStep } from './steps.js'

/** The secrets of the link that the visitor came by. */
interface Links {
  invitation: string | undefined
  passkeyLink: string | undefined
}

/** Throws the refusal that asks for a passkey, if one must follow this signature. */
export async function askForPasskey(call: Call, proof: Proof): Promise<void> {
  const { parts, request, reply } = call
  const step = parts.policy.rules.guardedRoles && (await whatComesNext(call, proof))
  if (!step) return
  request.outcome = 'passkey step'
  throw needsPasskey(parts, step.pubkey, { passkey: beginStep(parts, reply, step) })
}

function needsPasskey({ config, policy }: Parts, pubkey: string, details: RefusalDetails): Refusal {
  return passkeyRequired(config, { pubkey, account: policy.accountOf(pubkey) }, details)
}

/** With no step, the signature alone is authenticated. */
async function whatComesNext(call: Call, { pubkey, origin }: Proof): Promise<Step | undefined> {
  const { parts } = call
  const { policy } = parts
  const links = linksIn(call.request)
  if (links.passkeyLink || policy.isGuarded(pubkey)) await parts.roster.refresh()
  if (links.invitation && !policy.isGuarded(pubkey)) await acceptInvitation(parts, links.invitation, pubkey)

  const step = nextStep(parts, pubkey, links.passkeyLink)
  if (!mayGoOn(parts, pubkey, links)) {
    call.request.joining = await noteWaiting(call, pubkey)
    return undefined
  }
  const hasJoined = links.invitation && hasAccepted(policy, links.invitation, pubkey)
  if (hasJoined && !step && policy.isGuarded(pubkey))
    throw needsPasskey(parts, pubkey, { progress: 'invitation_accepted' })
  return step && canShowStep(call, step, origin) ? step : undefined
}

/** Not parametersOf: with the event in the header, a login's body may be anything. */
function linksIn(request: FastifyRequest): Links {
  const body = parseJsonObject(decodeText(rawBody(request))) ?? {}
  const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)
  return { invitation: textOf(body.invitation), passkeyLink: textOf(body.passkey_link) }
}

function mayGoOn(parts: Parts, pubkey: string, { invitation, passkeyLink }: Links): boolean {
  if (parts.policy.rolesOf(pubkey)) return true
  if (parts.policy.isBlocked(pubkey)) return false
  // A former member needs a passkey to accept a new invitation, and may first have to replace a lost one.
  return Boolean(passkeyLink || (invitation && findInvitation(parts, invitation)))
}

/** Only the sign-in page at PUBLIC_URL can. */
function canShowStep({ parts, request }: Call, { pubkey, step }: Step, origin: string): boolean {
  if (origin !== parts.config.publicOrigin) return false
  if (origin === request.headers.origin) return true
  if (step !== 'link' || !parts.policy.isGuarded(pubkey)) return false
  const cause = t(
    'A passkey link works only on the sign-in page, and this request lacks its Origin header. A proxy may remove that.',
  )
  throw new Refusal('passkey_required', cause, { pubkey })
}
