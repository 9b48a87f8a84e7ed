import type { FastifyReply } from 'fastify'
import { parametersOf } from '../../../core/http/parameters.js'
import { requireShownKey } from '../../../core/sessions/sign-out.js'
import { requireOwnPage } from '../../../pages/form-proof.js'
import type { Call, Route } from '../../../route.js'
import { change, create, idInPath, noContent, operatorRoutes } from '../../../route.js'
import { Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'
import { revokeBatch } from '../../spreadsheets/importing.js'
import { expiryOf } from '../links/links.js'
import { acceptInvitation, endsTooSoonFor, hasAccepted } from './accepting.js'
import { invite, limitForInvited, openInvitations, revokeInvitation } from './invitations.js'

export const INVITATION_ROUTES: Route[] = [
  ...operatorRoutes('members', {
    'POST invitations': (call) => create(call, invite(call.parts, parametersOf(call.request).all())),
    'GET invitations': list,
    'DELETE invitations/:id': (call) => revoke(call, idInPath(call)),
  }),
  {
    method: 'POST',
    path: 'invitation',
    who: 'applicant',
    needs: 'members',
    refreshesRoster: true,
    limit: limitForInvited,
    logs: 'invitation',
    handle: accept,
  },
]

/** The id is that of an invitation, or of an import. */
function revoke(call: Call<'operator'>, id: string): Promise<FastifyReply> {
  const isImport = call.parts.policy.roster.invitations.some(({ batch }) => batch === id)
  return change(call, (isImport ? revokeBatch : revokeInvitation)(call.parts, id))
}

function list({ parts }: Call): object {
  const invitations = openInvitations(parts).map(
    ({ id, roles, uses_left, expires_at, name, username, note, member_until, batch }) => ({
      name,
      member_until,
      note,
      id,
      roles,
      uses_left,
      expires_at: expiryOf({ expires_at, member_until }),
      username,
      import_id: batch,
    }),
  )
  return { invitations }
}

function accept(call: Call<'applicant'>): Promise<FastifyReply> {
  const { parts, request, caller } = call
  requireOwnPage(call)
  requireShownKey(call, caller.pubkey)
  const secret = parametersOf(request).required('invitation')
  if (
    endsTooSoonFor(parts.policy, secret, caller.pubkey) &&
    !hasAccepted(parts.policy, secret, caller.pubkey)
  )
    throw new Refusal(
      'conflict',
      t(
        'This invitation is for a shorter time than your membership, so it cannot add to that. Ask a manager for the role.',
      ),
    )
  return noContent(call, acceptInvitation(parts, secret, caller.pubkey))
}
