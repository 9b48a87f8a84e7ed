import { extname } from 'node:path'
import type { FastifyReply } from 'fastify'
import { fingerprint } from '../../auth/session-secrets.js'
import { toSeconds } from '../../clock.js'
import { allowedRedirect, LOGIN_PATH, signInUrl, usesSingleSignOn } from '../../http/addresses.js'
import { sendReturnPage } from '../../http/pages/forwarding-pages.js'
import { BUNDLE } from '../../http/pages/html.js'
import { sendSignInPage } from '../../http/pages/sign-in-page.js'
import { parametersOf } from '../../http/parameters.js'
import { rawQuery } from '../../http/request.js'
import type { Call, Route } from '../../http/route.js'
import { toNpub } from '../../nostr/nip19.js'
import type { LinkOffer } from '../../ui/parts.js'
import { findInvitation } from '../invitations/invitations.js'
import { findPasskeyLink } from '../passkeys/passkeys.js'

const ASSET_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
}

const open = (path: string, handle: (call: Call) => unknown): Route => ({
  method: 'GET',
  path,
  who: 'anyone',
  handle,
})

export const SIGN_IN_PAGE_ROUTES: Route[] = [
  open('login', showSignInPage),
  open('/', leadToSignIn),
  open('/login', leadToSignIn),
  { ...open('passkey', showSignInPage), needs: 'passkeys', refusals: 'page' },
  { ...open('invitation', showSignInPage), needs: 'members', refusals: 'page' },
  open('return', ({ reply }) => sendReturnPage(reply)),
  open('assets/:name', sendAsset),
  open('context', describeContext),
  { ...open('link', describeLink), method: 'POST', needs: 'passkeys', limit: 'passkey', logs: 'link' },
]

function showSignInPage({ parts, reply }: Call): FastifyReply {
  return sendSignInPage(reply, parts.config)
}

/** Relative, so that it holds under a path prefix. */
function leadToSignIn({ request, reply }: Call): FastifyReply {
  return reply.redirect(`.${LOGIN_PATH}${rawQuery(request).replace(/[^!-~]/g, '')}`)
}

function sendAsset({ request, reply }: Call): FastifyReply {
  const { name } = request.params as { name: string }
  const type = ASSET_TYPES[extname(name)]
  if (type && BUNDLE.has(name)) return reply.type(type).send(BUNDLE.get(name))
  reply.callNotFound()
  return reply
}

/** The page asks about one URL at a time, so that the list of configured ones stays private. */
function describeContext({ parts: { config, clock }, request }: Call): object {
  const query = new URLSearchParams(rawQuery(request))
  const page = query.get('page') ?? ''
  const configured = config.baseUrls.some((base) => base + LOGIN_PATH === page)
  if (!configured) return { server_time: toSeconds(clock()), configured }
  const redirect = allowedRedirect(config, query.get('redirect'), page)
  const sign_in_at = usesSingleSignOn(config, page) ? signInUrl(config, redirect ?? page) : undefined
  return { server_time: toSeconds(clock()), configured, redirect, sign_in_at }
}

/** Uses nothing up. A POST, so that the secret is in no URL. */
function describeLink({ parts, request }: Call): LinkOffer {
  const parameters = parametersOf(request)
  const secret = parameters.optional('invitation')
  if (!secret)
    return { npub: toNpub(findPasskeyLink(parts, fingerprint(parameters.required('passkey_link'))).pubkey) }
  const { made_by, roles } = findInvitation(parts, secret)
  const inviter = made_by ? parts.policy.identityOf(made_by) : undefined
  return { roles, inviter: inviter?.name ?? inviter?.username }
}
