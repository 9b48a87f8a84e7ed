// The routes for passkeys, members and the account page. Their code is loaded by the first request that may use it.
import type { FastifyInstance } from 'fastify'
import type { Parts } from '../auth/parts.js'
import { requireAdminKey } from '../http/credentials.js'
import { logOutcome } from '../http/outcome-log.js'
import { sendSignInPage } from '../http/pages/sign-in-page.js'
import { requireFeature } from '../http/route.js'

const FOR_OPERATORS = [
  ['passkeys', 'POST', 'users/:key/passkey-link', 'postPasskeyLink'],
  ['passkeys', 'GET', 'users/:key/passkeys', 'getPasskeys'],
  ['passkeys', 'DELETE', 'users/:key/passkeys/:id', 'deletePasskey'],
  ['members', 'GET', 'users', 'getUsers'],
  ['members', 'PUT', 'users/:key', 'putUser'],
  ['members', 'DELETE', 'users/:key', 'deleteUser'],
  ['members', 'PUT', 'users/:key/block', 'putBlock'],
  ['members', 'DELETE', 'users/:key/block', 'deleteBlock'],
  ['members', 'POST', 'invitations', 'postInvitation'],
  ['members', 'GET', 'invitations', 'getInvitations'],
  ['members', 'DELETE', 'invitations/:id', 'deleteInvitation'],
] as const

const FOR_THE_SIGN_IN_PAGE = [
  ['passkeys', 'passkey', 'finishPasskeyStep'],
  ['passkeys', 'link', 'describeLink'],
  ['members', 'invitation', 'acceptAsSignedIn'],
] as const

export function onDemandRoutes(app: FastifyInstance, parts: Parts): void {
  for (const [feature, method, path, name] of FOR_OPERATORS) {
    app.route({
      method,
      url: `/auth/nostr/${path}`,
      async handler(request, reply) {
        requireAdminKey(parts, request)
        requireFeature(parts, feature)
        await parts.roster.refresh()
        return (await import('./members/routes.js'))[name]({ parts, request, reply })
      },
    })
  }

  for (const [feature, path, name] of FOR_THE_SIGN_IN_PAGE) {
    app.post(`/auth/nostr/${path}`, { onSend: logOutcome(path) }, async (request, reply) => {
      requireFeature(parts, feature)
      await request.countAddress('passkey')
      return (await import('./passkeys/routes.js'))[name]({ parts, request, reply })
    })
  }

  for (const [feature, path] of [
    ['passkeys', 'passkey'],
    ['members', 'invitation'],
  ] as const) {
    app.get(`/auth/nostr/${path}`, (request, reply) => {
      request.visitor = {}
      requireFeature(parts, feature)
      return sendSignInPage(reply, parts.config)
    })
  }

  app.route({
    method: ['GET', 'POST'],
    url: '/auth/nostr/account',
    async handler(request, reply) {
      request.visitor = {}
      return (await import('./account/routes.js')).account({ parts, request, reply })
    },
  })

  app.route({
    method: ['GET', 'POST'],
    url: '/auth/nostr/members',
    async handler(request, reply) {
      request.visitor = { otherKeyUrl: () => 'login?another=1&redirect=members' }
      requireFeature(parts, 'members')
      return (await import('./members/page.js')).members({ parts, request, reply })
    },
  })
}
