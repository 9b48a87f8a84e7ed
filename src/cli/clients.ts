import { randomBytes } from 'node:crypto'
import { stat } from 'node:fs/promises'
import { isDeepStrictEqual } from 'node:util'
import type { Client } from '../access/clients/clients.js'
import { parse } from '../access/clients/parse-clients.js'
import { audiencesIn, loadPublicUrl, readAudiences } from '../core/config/config.js'
import { SettingsReader } from '../core/config/reader.js'
import { splitRoles } from '../roster/names.js'
import { causeOf, OperatorError } from '../util/errors.js'
import { decodeEditedFile, forShell } from '../util/text.js'
import type { Invocation } from './arguments.js'
import { editInPlace, editText } from './edit-in-place.js'
import { writeOut } from './output.js'

const USUAL_FILE = 'docker/clients.yaml'

type ClientCall = Invocation<{
  public: boolean
  name: string
  url: string
  role: string[]
  resource: string[]
}>
type ClientFields = Record<string, string | true | string[] | undefined>

export async function newClient(call: ClientCall, id: string, ...redirectUris: string[]): Promise<void> {
  const { fields, advice } = describe(call, id, redirectUris)
  await writeOut(`clients:\n${asBlock(id, fields)}`)
  console.error(`Save the output as a file, and name that in CLIENTS_FILE. ${advice}`)
}

export async function addClient(call: ClientCall, id: string, ...redirectUris: string[]): Promise<void> {
  const { environment } = call
  const { fields, advice } = describe(call, id, redirectUris)
  const named = environment.CLIENTS_FILE?.trim()
  const path = named || USUAL_FILE
  const read = (bytes: Buffer): Map<string, Client> =>
    parse(decodeEditedFile(bytes), path, audiencesIn(readAudiences(new SettingsReader(environment))))
  // Whoever owns DATA_DIR runs the service.
  const reader = await stat(environment.DATA_DIR?.trim() || 'data').catch(() => undefined)
  await editInPlace(path, (bytes) => withClient(bytes, id, fields, read), reader).catch((error) => {
    throw new OperatorError(`Nothing was added to ${path}: ${causeOf(error)}.`)
  })
  const next = named ? '' : ` Add CLIENTS_FILE=${path} to .env, and restart the service.`
  await writeOut(`Added ${id} to ${path}.${next} ${advice}\n`)
  if (fields.secret && (await stat(path)).mode & 0o004 && process.platform !== 'win32')
    console.error(
      `\n${path} holds secrets, and every user of this machine can read it. To prevent that, give it to the user that runs the service, and run: chmod 600 ${forShell(path)}`,
    )
}

/** Throws unless they make a good client. */
function describe(
  { environment, options }: ClientCall,
  id: string,
  redirect_uris: string[],
): { fields: ClientFields; advice: string } {
  const issuer = loadPublicUrl(environment)
  const secret = options.public ? undefined : randomBytes(32).toString('hex')
  const { name = id, url } = options
  if (options.role && splitRoles(options.role).length === 0)
    throw new OperatorError('--role: must name a role. Example: --role board')
  if (redirect_uris.length === 0 && (!options.resource || options.public))
    throw new OperatorError(
      'REDIRECT_URI is missing. Only a backend with a secret and a --resource needs none.',
    )
  const fields: ClientFields = {
    name,
    public: options.public || undefined,
    secret,
    audience: `api://${id}`,
    url,
    roles: options.role && splitRoles(options.role),
    resources: options.resource,
    redirect_uris: redirect_uris.length > 0 ? redirect_uris : undefined,
    post_logout_redirect_uris: url ? [url.replace(/#.*/, '')] : undefined,
  }
  try {
    parse(`clients:\n${asBlock(id, fields)}`, '', audiencesIn(readAudiences(new SettingsReader(environment))))
  } catch (error) {
    throw new OperatorError(`Cannot make this client: ${causeOf(error).replace(/^line \d+: /, '')}.`)
  }
  const advice = `Enter these in the app:

  Issuer         ${issuer}
  Client ID      ${id}
  Client secret  ${secret ?? 'none: use PKCE'}

A backend that validates its access tokens must ask for the audience api://${id}
If it asks for a discovery URL, that is ${issuer}/.well-known/openid-configuration
If it asks for scopes, they are: openid profile email`
  return { fields, advice }
}

function asBlock(id: string, fields: ClientFields, indent = '  '): string {
  // Quoted where YAML could read it as something else.
  const plain = (text: string): string =>
    /^(api:\/\/[\w.-]+|[a-z][\w.-]{0,31})$/i.test(text) ? text : JSON.stringify(text)
  const lines = Object.entries(fields).flatMap(([name, value]) => {
    if (Array.isArray(value)) return [`${name}:`, ...value.map((item) => `  - ${JSON.stringify(item)}`)]
    return value === undefined ? [] : `${name}: ${plain(String(value))}`
  })
  return `${indent}${plain(id)}:\n${lines.map((line) => `${indent}  ${line}\n`).join('')}`
}

/**
 * Adds text, since writing the file anew would lose its comments and layout. Each place where the client could go is
 * tried, and one counts only if the file then reads as all that it had, and this client.
 */
function withClient(
  bytes: Buffer,
  id: string,
  fields: ClientFields,
  read: (bytes: Buffer) => Map<string, Client>,
): Buffer {
  const source = decodeEditedFile(bytes)
  const isBlank = /^([ \t]*(#.*|---)?\n)*$/.test(`${source}\n`)
  const before = isBlank ? new Map() : read(bytes)
  if (before.has(id)) throw new Error(`it already has the client ${id}`)
  const indent = /clients["']?[ \u00a0]*:.*\n(?:[^\S\n]*(?:#.*)?\n)*([ \u00a0]+)[^\s#]/.exec(
    source.replace(/^\s*#.*/gm, ''),
  )?.[1]
  const block = asBlock(id, fields, ' '.repeat(indent?.length ?? 2))
  const expected = new Map([...before, ...read(Buffer.from(`clients:\n${block}`))])

  const inFlow = `${JSON.stringify(id)}: ${JSON.stringify(fields)}${before.size > 0 ? ', ' : ''}`
  const places: [RegExp, string][] = [
    [/$/, `${/(^|\n)$/.test(source) ? '' : '\n'}${isBlank ? 'clients:\n' : ''}${block}`],
    [/(?=^(\.\.\.|---)\s*(?!.))/ms, block],
    [/(?<=^[^#\r\n]*clients["']?\s*:\s*\{)/m, inFlow],
    [/(?<=^[^#\r\n]*clients["']?\s*: +)(~|null|\[\])/im, `{${inFlow}}`],
  ]
  let fault: unknown = new Error(
    'its layout is one that this command cannot add to. Use "clients new", and copy the entry',
  )
  for (const [index, [place, added]] of places.entries()) {
    const edited = editText(bytes, (text, spell) => text.replace(place, () => spell(added)))
    try {
      if (isDeepStrictEqual(read(edited), expected)) return edited
    } catch (error) {
      if (index === 0 && !/not valid YAML|second document/.test(causeOf(error))) fault = error
    }
  }
  throw fault
}
