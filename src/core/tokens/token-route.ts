import { Refusal } from '../../util/errors.js'
import type { Extensions, GrantType } from '../extensions.js'
import { parametersOf } from '../http/parameters.js'
import type { Call } from '../http/route.js'
import { refreshLogin } from '../sessions/refresh.js'
import type { TokenAnswer } from './token-answer.js'

/** RFC 6749, 3.2. */
export async function token(call: Call<'client'>, { grantTypes }: Extensions): Promise<TokenAnswer> {
  const known: Record<string, GrantType> = { refresh_token: refreshLogin, ...grantTypes }
  const type = parametersOf(call.request).required('grant_type')
  const grant = Object.hasOwn(known, type) ? known[type] : undefined
  if (!grant)
    throw new Refusal(
      'unsupported_grant_type',
      'grant_type must be refresh_token or, where CLIENTS_FILE is set, authorization_code or a token exchange.',
    )
  const answer = await grant(call)
  call.request.pubkey = answer.pubkey
  return answer
}
