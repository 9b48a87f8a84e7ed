import { loadPublicUrl } from '../core/config/config.js'
import { baseUrl } from '../core/config/values.js'
import { causeOf, OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'
import { followAuthorization, signInToClient } from './as-browser.js'
import { postLogin, readSecretKey } from './signer.js'

export async function login(
  { environment, options }: Invocation<{ token: boolean; client: string; authorize: string }>,
  base?: string,
): Promise<void> {
  const { token, client, authorize } = options
  if (authorize !== undefined && (token || client !== undefined))
    throw new OperatorError('--authorize goes with neither --client nor --token.')
  const service = base === undefined ? loadPublicUrl(environment) : readBaseUrl(base)
  const secretKey = readSecretKey(environment.NOSTR_SECRET_KEY?.trim())
  if (authorize !== undefined) return console.log(await followAuthorization(service, secretKey, authorize))
  const { body } =
    client === undefined
      ? await postLogin(service, secretKey)
      : await signInToClient(environment, service, secretKey, client)
  console.log(token ? body?.access_token : JSON.stringify(body, null, 2))
}

function readBaseUrl(text: string): string {
  try {
    return baseUrl(text)
  } catch (error) {
    throw new OperatorError(`BASE_URL: ${causeOf(error)}. Example: nostr-auth login http://localhost:8098`)
  }
}
