import type { FastifyReply } from 'fastify'
import { requireOwnPage, requireShownKey } from '../../http/form-proof.js'
import { parametersOf } from '../../http/parameters.js'
import type { Call, Route } from '../../http/route.js'
import { change, create, idInPath, noContent, operatorRoutes } from '../../http/route.js'
import { acceptInvitation, invite, openInvitations, revokeInvitation } from './invitations.js'

export const INVITATION_ROUTES: Route[] = [
  ...operatorRoutes('members', {
    'POST invitations': (call) => create(call, invite(call.parts, parametersOf(call.request).all())),
    'GET invitations': list,
    'DELETE invitations/:id': (call) => change(call, revokeInvitation(call.parts, idInPath(call))),
  }),
  {
    method: 'POST',
    path: 'invitation',
    who: 'applicant',
    needs: 'members',
    refreshesRoster: true,
    limit: 'passkey',
    logs: 'invitation',
    handle: accept,
  },
]

function list({ parts }: Call): object {
  const invitations = openInvitations(parts).map(({ id, roles, uses_left, expires_at, username, note }) => ({
    note,
    id,
    roles,
    uses_left,
    expires_at,
    username,
  }))
  return { invitations }
}

function accept(call: Call<'applicant'>): Promise<FastifyReply> {
  const { parts, request, caller } = call
  requireOwnPage(call)
  requireShownKey(call, caller.pubkey)
  return noContent(call, acceptInvitation(parts, parametersOf(request).required('invitation'), caller.pubkey))
}
