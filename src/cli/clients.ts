import { randomBytes } from 'node:crypto'
import { loadPublicUrl } from '../config/config.js'
import { causeOf, OperatorError } from '../errors.js'
import { parse } from '../policy/clients/parse-clients.js'
import type { Call } from './arguments.js'
import { writeOut } from './output.js'

export async function newClient(
  { environment, options }: Call<{ public: boolean }>,
  id: string,
  ...redirectUris: string[]
): Promise<void> {
  const issuer = loadPublicUrl(environment)
  const secret = randomBytes(32).toString('hex')
  // Quoted where YAML would read it as something else.
  const key = /^[a-z][\w.-]*$/i.test(id) ? id : JSON.stringify(id)
  const file = `clients:
  ${key}:
    name: ${key}
    ${options.public ? 'public: true' : `secret: "${secret}"`}
    audience: api://${id}
    redirect_uris:
${redirectUris.map((uri) => `      - ${JSON.stringify(uri)}`).join('\n')}`
  try {
    parse(file, '', environment.TOKEN_AUDIENCE?.trim())
  } catch (error) {
    throw new OperatorError(`Cannot make this client: ${causeOf(error).replace(/^line \d+: /, '')}.`)
  }
  await writeOut(`${file}\n`)
  console.error(`Save the output as a file, and name that in CLIENTS_FILE. Enter these in the app:

  Issuer         ${issuer}
  Client ID      ${id}
  Client secret  ${options.public ? 'none: use PKCE' : secret}

A backend that validates its access tokens must ask for the audience api://${id}
If it asks for a discovery URL, that is ${issuer}/.well-known/openid-configuration
If it asks for scopes, they are: openid profile email`)
}
