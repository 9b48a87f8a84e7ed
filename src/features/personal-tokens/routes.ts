import type { FastifyReply } from 'fastify'
import { changeRoster } from '../../auth/roster-changes.js'
import { toSeconds } from '../../clock.js'
import { Refusal } from '../../errors.js'
import type { Answer, Pressable, Visit } from '../../http/own-pages.js'
import { isFirstPress, orAgain } from '../../http/own-pages.js'
import { askForPasskey } from '../../http/pages/site-page.js'
import { parametersOf } from '../../http/parameters.js'
import type { Call, Route } from '../../http/route.js'
import { change, created, idInPath, keyInPath, operatorRoutes } from '../../http/route.js'
import { readDays } from '../../roster/fields.js'
import { sendNewToken, sendTokenForm } from './pages.js'
import { makeToken, mayMakeToken, revokeToken } from './tokens.js'

/** Short, since any member can send the form, and each press takes room in the store. */
const PRESS_LIFE = 600_000

export const PERSONAL_TOKEN_ROUTES: Route[] = operatorRoutes('personal tokens', {
  'POST users/:key/tokens': (call) =>
    created(call, makeToken(call.parts, call.caller, keyInPath(call), parametersOf(call.request).all())),
  'GET users/:key/tokens': list,
  'DELETE users/:key/tokens/:id': (call) => change(call, revokeToken(keyInPath(call), idInPath(call))),
})

/** These are on the account page. */
export const TOKEN_BUTTONS: Record<string, Pressable> = {
  'new token': { who: 'user', needs: 'personal tokens', handle: afterPasskey(sendTokenForm) },
  'create token': {
    who: 'user',
    needs: 'personal tokens',
    handle: afterPasskey(orAgain(create, sendTokenForm)),
  },
  'revoke token': { who: 'user', handle: revoke },
}

function list(call: Call): object {
  const { policy, clock } = call.parts
  const live = policy.tokensOf(keyInPath(call)).filter(({ expires_at }) => expires_at > toSeconds(clock()))
  return {
    tokens: live.map(({ id, name, app, created_at, expires_at }) => ({
      id,
      name,
      app,
      created_at,
      expires_at,
    })),
  }
}

function afterPasskey(answer: Answer): Answer {
  return (visit) => {
    if (!visit.parts.policy.mayHoldToken(visit.signIn.pubkey))
      throw new Refusal('access_denied', 'Your key may not have personal tokens here. Ask the site’s owner.')
    return mayMakeToken(visit.parts, visit.signIn)
      ? answer(visit)
      : askForPasskey(visit, 'make a token', 'New token')
  }
}

async function create(visit: Visit): Promise<FastifyReply> {
  const { parts, form, signIn } = visit
  if (!(await isFirstPress(visit, PRESS_LIFE)))
    throw new Refusal(
      'invalid_grant',
      'This form was sent before, and a token is shown only once. If you did not copy it, revoke it and make another.',
    )
  const fields = { name: form.get('name'), app: form.get('app'), expires_in: readDays(form.get('days'), 90) }
  return sendNewToken(visit, await makeToken(parts, visit.actor, signIn.pubkey, fields))
}

async function revoke({ parts, reply, form, actor }: Visit): Promise<FastifyReply> {
  await changeRoster(parts, actor, revokeToken(actor.pubkey, form.get('id') ?? ''))
  return reply.redirect('account', 303)
}
