// What the sign-in page calls for passkeys and for the two kinds of link.
import type { FastifyReply } from 'fastify'
import { notSignedIn } from '../../auth/judge.js'
import { fingerprint } from '../../auth/session-secrets.js'
import { Refusal } from '../../errors.js'
import { cookiesAt, findSignIn } from '../../http/caller.js'
import { readChallengeCookie, setChallengeCookie, setSessionCookie } from '../../http/cookies.js'
import { Parameters } from '../../http/parameters.js'
import { agentOf, rawBody } from '../../http/request.js'
import type { Call } from '../../http/route.js'
import { toNpub } from '../../nostr/nip19.js'
import { decodeText, parseJsonObject } from '../../text.js'
import type { LinkOffer } from '../../ui/parts.js'
import { acceptInvitation, findInvitation } from '../invitations/invitations.js'
import { findPasskeyLink } from './passkeys.js'
import { afterSignature, finishStep } from './steps.js'

/** Part of a login, whose signature was for `origin`. */
export function consultRoster(
  { parts, request, reply }: Call,
  pubkey: string,
  origin: string,
): Promise<void> {
  const isOwnPage = origin === parts.config.publicOrigin && origin === request.headers.origin
  // Not Parameters: with the event in the header, a login's body may be anything.
  const body = parseJsonObject(decodeText(rawBody(request))) ?? {}
  const [invitation, passkeyLink] = [body.invitation, body.passkey_link].map((secret) =>
    typeof secret === 'string' ? secret : undefined,
  )
  const keepChallenge = isOwnPage ? (cookie: string) => setChallengeCookie(reply, origin, cookie) : undefined
  return afterSignature(parts, { pubkey, invitation, passkeyLink, keepChallenge })
}

function requireOwnPage({ parts, request }: Call): void {
  if (request.headers.origin !== parts.config.publicOrigin)
    throw new Refusal('access_denied', 'Only the sign-in page at PUBLIC_URL may send this.')
}

export async function finishPasskeyStep(call: Call): Promise<FastifyReply> {
  const { parts, request, reply } = call
  const { publicOrigin, sessionTtl } = parts.config
  try {
    requireOwnPage(call)
    const parameters = new Parameters(request)
    const tokens = await finishStep(parts, {
      challengeCookie: readChallengeCookie(request, publicOrigin),
      credential: parameters.value('credential'),
      invitation: parameters.optional('invitation'),
      cookies: cookiesAt(request, publicOrigin),
      agent: agentOf(request),
      onKnown: (pubkey) => (request.pubkey = pubkey),
      setCookie: (value) => setSessionCookie(reply, publicOrigin, value, sessionTtl),
    })
    return reply.code(tokens ? 200 : 204).send(tokens)
  } catch (error) {
    parts.passkeyEvents.refusal++
    throw error
  }
}

/** Uses nothing up. A POST, so that the secret is in no URL. */
export async function describeLink({ parts, request }: Call): Promise<LinkOffer> {
  const parameters = new Parameters(request)
  await parts.roster.refresh()
  const secret = parameters.optional('invitation')
  if (!secret)
    return { npub: toNpub(findPasskeyLink(parts, fingerprint(parameters.required('passkey_link'))).pubkey) }
  const { made_by, roles } = findInvitation(parts, secret)
  const inviter = made_by ? parts.policy.identityOf(made_by) : undefined
  return { roles, inviter: inviter?.name ?? inviter?.username }
}

export async function acceptAsSignedIn(call: Call): Promise<FastifyReply> {
  const { parts, request, reply } = call
  requireOwnPage(call)
  const user = await findSignIn(parts, request)
  if (!user) throw notSignedIn()
  request.pubkey = user.pubkey
  await acceptInvitation(parts, new Parameters(request).required('invitation'), user.pubkey)
  return reply.code(204).send()
}
