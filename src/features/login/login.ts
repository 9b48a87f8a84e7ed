import { claimEvent, verifyEvent } from '../../auth/events.js'
import { admit, judge, passkeyRequired } from '../../auth/judge.js'
import { loginLimit } from '../../auth/limits.js'
import { LOGIN_KINDS } from '../../auth/session-kinds.js'
import type { OpenedSession } from '../../auth/sessions.js'
import { openSignIn } from '../../auth/sign-in.js'
import type { TokenAnswer } from '../../auth/token-answer.js'
import { issueTokens } from '../../auth/token-answer.js'
import { Refusal } from '../../errors.js'
import { LOGIN_PATH } from '../../http/addresses.js'
import { setSessionCookie } from '../../http/cookies.js'
import { cookiesAt } from '../../http/credentials.js'
import { agentOf, rawBody, rawQuery } from '../../http/request.js'
import type { Call } from '../../http/route.js'
import { decodeRequest } from '../../nostr/nip98-decode.js'
import { decodeText, parseJsonObject } from '../../text.js'
import { acceptInvitation, findInvitation } from '../invitations/invitations.js'
import { beginStep, nextStep } from '../passkeys/steps.js'
import { noteTurnedAway } from '../waiting/turned-away.js'

export async function login(call: Call): Promise<TokenAnswer> {
  const { parts } = call
  const { pubkey, origin } = await proveKey(call)
  if (call.request.headers.origin !== origin) refuseIfOriginIsLost(call, origin)
  if (parts.policy.rules.guardedRoles) await consultRoster(call, pubkey, origin)
  const { roles } = admit(parts, await judge(parts, { kind: 'signature', pubkey }, LOGIN_KINDS))
  const { aud } = parts.sessions.termsAt(origin)
  const session = parts.sessions.enabled ? await openSession(call, pubkey, origin) : undefined
  if (session?.cookie) setSessionCookie(call.reply, origin, session.cookie, parts.config.sessionTtl)
  return issueTokens(parts, { pubkey, aud, roles, sid: session?.sid }, session?.refreshToken)
}

/**
 * The order matters. Nothing keyed by a pubkey or an event id is written before the signature holds,
 * and a replay is refused before it counts against its author.
 */
async function proveKey({ parts, request }: Call): Promise<{ pubkey: string; origin: string }> {
  const { config, policy } = parts
  const { event, bodySha256 } = decodeRequest(request.headers.authorization, rawBody(request))
  const url = await verifyEvent(parts, event, {
    // The URLs come from the settings alone. A client chooses its own Host header.
    urls: config.baseUrls.map((base) => base + LOGIN_PATH + rawQuery(request)),
    urlAdvice:
      'If users do reach the service at that address, the operator must put its base URL in PUBLIC_URL or APP_URLS.',
    method: 'POST',
    bodySha256,
  })
  const { pubkey } = event
  request.pubkey = pubkey
  // A phisher who holds a guarded key's signatures must not use up that key's limit.
  await claimEvent(parts, event, policy.isGuarded(pubkey) ? undefined : loginLimit(config, pubkey))
  return { pubkey, origin: new URL(url).origin }
}

/** Without Origin the sign-in page gets no cookie and no passkey step, and would blame the browser or the user. */
function refuseIfOriginIsLost({ parts, request }: Call, origin: string): void {
  if (!request.headers['x-sign-in-page'] || !parts.sessions.enabled) return
  throw new Refusal(
    'invalid_request',
    `A proxy in front of this site removes or changes the Origin header, which must be ${origin}. Ask the site's owner to pass it on.`,
  )
}

/** Accepts an invitation, and ends the login here if a passkey comes next. */
async function consultRoster({ parts, request, reply }: Call, pubkey: string, origin: string): Promise<void> {
  const { policy, config } = parts
  // Not parametersOf: with the event in the header, a login's body may be anything.
  const body = parseJsonObject(decodeText(rawBody(request))) ?? {}
  const [invitation, passkeyLink] = [body.invitation, body.passkey_link].map((secret) =>
    typeof secret === 'string' ? secret : undefined,
  )
  if (passkeyLink || policy.isGuarded(pubkey)) await parts.roster.refresh()
  if (invitation && !policy.isGuarded(pubkey)) await acceptInvitation(parts, invitation, pubkey)
  const step = nextStep(parts, pubkey, passkeyLink)

  // A former member keeps their passkeys, and needs one to accept a new invitation.
  const mayEnter =
    policy.rolesOf(pubkey) || (invitation && !policy.isBlocked(pubkey) && findInvitation(parts, invitation))
  if (!mayEnter) return policy.rules.managerRoles && noteTurnedAway(parts, pubkey)
  if (!step || origin !== config.publicOrigin) return
  if (origin !== request.headers.origin) {
    const cause =
      'A passkey link works only on the sign-in page, and this request lacks its Origin header. A proxy may remove that.'
    if (passkeyLink && policy.isGuarded(pubkey)) throw new Refusal('passkey_required', cause, { pubkey })
    return
  }
  request.outcome = 'passkey step'
  throw passkeyRequired(parts, pubkey, { passkey: beginStep(parts, reply, step) })
}

function openSession({ parts, request }: Call, pubkey: string, origin: string): Promise<OpenedSession> {
  const { sessions, config } = parts
  // A cookie only for the origin's own pages, or another site could sign a visitor in as someone else.
  if (request.headers.origin !== origin) return sessions.open(pubkey, sessions.termsAt(origin))
  const agent = agentOf(request)
  if (origin === config.publicOrigin) return openSignIn(parts, pubkey, cookiesAt(request, origin), { agent })
  return sessions.open(pubkey, { ...sessions.termsAt(origin), cookieOrigin: origin, agent })
}
