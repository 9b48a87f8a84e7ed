import type { FastifyReply, FastifyRequest } from 'fastify'
import type { AddressLimit } from '../../../core/http/address-limits.js'
import type { TokenAnswer } from '../../../core/tokens/token-answer.js'
import { NEW_PASSKEYS, PASSKEY_REQUESTS } from '../../../limits.js'
import { readChallengeCookie } from '../../../pages/cookies.js'
import { requireOwnPage } from '../../../pages/form-proof.js'
import type { Parts } from '../../../parts.js'
import type { Call, Route } from '../../../route.js'
import { create, keyInPath, operatorRoutes } from '../../../route.js'
import { limitForInvited } from '../../joining/invitations/invitations.js'
import { isKeylessStep, readChallenge } from '../challenge.js'
import { finishStep } from '../steps.js'
import { makeRecoveryLink } from './recovery.js'
import { beginKeyless, finishKeyless } from './steps.js'

const FOR_THE_PAGE = { method: 'POST', who: 'anyone', refreshesRoster: true } as const

export const KEYLESS_ROUTES: Route[] = [
  {
    ...FOR_THE_PAGE,
    path: 'passkey-options',
    needs: 'passkey sign-in',
    limit: limitForInvited,
    handle: beginKeyless,
  },
  {
    ...FOR_THE_PAGE,
    path: 'passkey',
    needs: 'passkeys',
    logs: 'passkey',
    limit: limitForAnswer,
    handle: finish,
  },
  ...operatorRoutes('passkey sign-in', {
    'POST users/:key/recovery-link': (call) => create(call, makeRecoveryLink(call.parts, keyInPath(call))),
  }),
]

/** A challenge for a new passkey is given only for a link or a sign-in, which was counted then. */
function limitForAnswer(parts: Parts, request: FastifyRequest): AddressLimit {
  const { step } = readChallenge(parts, readChallengeCookie(request, parts.config.publicOrigin))
  return ['join', 'recover', 'link', 'add'].includes(step) ? NEW_PASSKEYS : PASSKEY_REQUESTS
}

/** Every passkey's answer comes here. Its challenge says what it is for. */
function finish(call: Call): Promise<TokenAnswer | FastifyReply> {
  const { parts, request } = call
  requireOwnPage(call)
  const challenge = readChallenge(parts, readChallengeCookie(request, parts.config.publicOrigin))
  return (isKeylessStep(challenge.step) ? finishKeyless : finishStep)(call, challenge)
}
