import { extname } from 'node:path'
import type { FastifyReply } from 'fastify'
import { allowedRedirect, signInUrl, usesSingleSignOn } from '../../access/apps/addresses.js'
import { chosenNameOf } from '../../access/identity.js'
import { basesNear } from '../../core/access.js'
import { parametersOf } from '../../core/http/parameters.js'
import { rawQuery } from '../../core/http/request.js'
import { LOGIN_PATH } from '../../core/login/login.js'
import { toNpub } from '../../core/nip98/nip19.js'
import { requireFeature } from '../../gate.js'
import { sendReturnPage } from '../../pages/forwarding-pages.js'
import { BUNDLE } from '../../pages/html.js'
import { languageOf, scriptIn } from '../../pages/language.js'
import type { LinkOffer } from '../../pages/shared/parts.js'
import { sendSignInPage } from '../../pages/sign-in-page.js'
import { findSignIn } from '../../pages/visitor.js'
import type { Call, Route } from '../../route.js'
import { toSeconds } from '../../util/clock.js'
import { hasAccepted } from '../joining/invitations/accepting.js'
import { findInvitation, limitForInvited } from '../joining/invitations/invitations.js'
import { mayJoinBy } from '../passkeys/keyless/joining.js'
import { findRecoveryLink } from '../passkeys/keyless/recovery.js'
import { findPasskeyLinkBySecret } from '../passkeys/passkeys.js'

const ASSET_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.webp': 'image/webp',
}

const THEME_HEADERS = {
  // An SVG that is opened by itself is a document, and could otherwise run a script on this origin.
  'content-security-policy': "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:",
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
  { ...open('recovery', showSignInPage), needs: 'passkey sign-in', refusals: 'page' },
  open('return', ({ reply }) => sendReturnPage(reply)),
  open('assets/:name', sendAsset),
  open('context', describeContext),
  {
    ...open('link', describeLink),
    method: 'POST',
    needs: 'passkeys',
    refreshesRoster: true,
    limit: limitForInvited,
    logs: 'link',
  },
]

function showSignInPage({ parts, reply }: Call): FastifyReply {
  return sendSignInPage(reply, parts)
}

/** Relative, so that it holds under a path prefix. */
function leadToSignIn({ request, reply }: Call): FastifyReply {
  return reply.redirect(`.${LOGIN_PATH}${rawQuery(request).replace(/[^!-~]/g, '')}`)
}

function sendAsset({ request, reply }: Call): FastifyReply {
  const { name } = request.params as { name: string }
  const type = ASSET_TYPES[extname(name)]
  const { files, version } = reply.server.site.theme
  const themed = files.get(name)
  if (themed && rawQuery(request) === `?v=${version}`) reply.header('cache-control', 'public, max-age=86400')
  if (type && themed) return reply.type(type).headers(THEME_HEADERS).send(themed)
  if (type && name.endsWith('.js') && BUNDLE.has(name)) {
    const language = languageOf(request, new URLSearchParams(rawQuery(request)).get('lang'))
    return reply.type(type).send(scriptIn(language, name))
  }
  if (type && BUNDLE.has(name)) return reply.type(type).send(BUNDLE.get(name))
  reply.callNotFound()
  return reply
}

/** The page asks about one URL at a time, so that the list of configured ones stays private. */
function describeContext({ parts, request }: Call): object {
  const { clock } = parts
  const query = new URLSearchParams(rawQuery(request))
  const page = query.get('page') ?? ''
  const configured = basesNear(parts.apps.addresses.bases, page).some((base) => base + LOGIN_PATH === page)
  if (!configured) return { server_time: toSeconds(clock()), configured }
  const redirect = allowedRedirect(parts.apps.addresses, query.get('redirect'), page)
  const sign_in_at = usesSingleSignOn(parts.apps.addresses, page)
    ? signInUrl(parts.apps.addresses, redirect ?? page)
    : undefined
  return {
    server_time: toSeconds(clock()),
    configured,
    redirect,
    sign_in_at,
    app: parts.apps.entryAt(redirect ?? page)?.name,
  }
}

/** Uses nothing up. A POST, so that the secret is in no URL. */
async function describeLink({ parts, request }: Call): Promise<LinkOffer> {
  const { policy, profiles } = parts
  const parameters = parametersOf(request)
  const recovery = parameters.optional('recovery_link')
  if (recovery) {
    requireFeature(parts, 'passkey sign-in')
    return { recovers: { name: chosenNameOf(policy, findRecoveryLink(parts, recovery).pubkey) } }
  }
  const secret = parameters.optional('invitation')
  if (!secret)
    return { npub: toNpub(findPasskeyLinkBySecret(parts, parameters.required('passkey_link')).pubkey) }
  const user = await findSignIn(parts, request)
  if (user && hasAccepted(policy, secret, user.pubkey)) return { is_accepted: true }
  const invitation = findInvitation(parts, secret)
  const { made_by, roles } = invitation
  return {
    roles,
    name: invitation.name,
    may_join: mayJoinBy(policy, invitation) || undefined,
    inviter: made_by && (chosenNameOf(policy, made_by) ?? (await profiles.find(made_by))?.name),
  }
}
