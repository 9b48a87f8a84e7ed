import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Parts } from '../../auth/parts.js'
import { refresh } from '../../auth/refresh.js'
import { appTagOf } from '../../auth/session-kinds.js'
import { isRefreshTokenShaped } from '../../auth/session-secrets.js'
import type { TokenAnswer } from '../../auth/token-answer.js'
import { Refusal } from '../../errors.js'
import { identifyClient, requireClient } from '../../http/credentials.js'
import { logOutcome } from '../../http/outcome-log.js'
import { Parameters } from '../../http/parameters.js'
import { exchangeCode, refreshGrant } from './grants.js'

/** RFC 6749, 3.2. */
export function tokenRoute(app: FastifyInstance, parts: Parts): void {
  async function grant(request: FastifyRequest): Promise<TokenAnswer> {
    const parameters = new Parameters(request)
    const claimant = await identifyClient(parts, request, parameters)
    const type = parameters.required('grant_type')
    if (type === 'authorization_code' && parts.config.clientsFile) {
      request.action = 'code'
      return exchangeCode(parts, requireClient(claimant), {
        code: parameters.required('code'),
        redirectUri: parameters.optional('redirect_uri'),
        verifier: parameters.optional('code_verifier'),
      })
    }
    if (type !== 'refresh_token') {
      throw new Refusal(
        'unsupported_grant_type',
        'grant_type must be refresh_token or, where CLIENTS_FILE is set, authorization_code.',
      )
    }
    const token = parameters.required('refresh_token')
    if (isRefreshTokenShaped(token) && appTagOf(token))
      return refreshGrant(parts, requireClient(claimant), token)
    return refresh(parts, token, (pubkey) => {
      request.pubkey = pubkey
    })
  }

  app.post(
    '/auth/nostr/token',
    { config: { isOAuth: true }, onSend: logOutcome('refresh') },
    async (request) => {
      const answer = await grant(request)
      request.pubkey = answer.pubkey
      return answer
    },
  )
}
