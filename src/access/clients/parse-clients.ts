// No message repeats a value from the file: it could be a secret.

import { readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { AUDIENCE } from '../../core/config/values.js'
import { causeOf } from '../../util/errors.js'
import { isPublicIdentity, PUBLIC_IDENTITY_FAULT } from '../../util/secrets.js'
import { decodeEditedFile } from '../../util/text.js'
import {
  displayNameOf,
  fieldsOf,
  flagOf,
  itemsOf,
  pairsOf,
  readNeededRoles,
  readYaml,
  textOf,
} from '../files/yaml-fields.js'
import { YamlFault, type YamlNode } from '../files/yaml-tree.js'
import { readClaims } from '../parse-claims.js'
import type { Client } from './clients.js'
import { isRedirectUri } from './redirect-uris.js'

const MAX_CLIENTS = 1000
const MAX_URIS = 100
const CLIENT_ID = /^[\w.-]{1,64}$/
const SECRET = /^[ -~]{32,512}$/
const SECRET_FAULT = 'a secret is 32 to 512 ASCII characters. Make one with "openssl rand -hex 32"'
const PROFILE_FAULT = '"profile" is [name], [picture] or [name, picture]'

const FIELDS = [
  'name',
  'secret',
  'secret_file',
  'public',
  'redirect_uris',
  'post_logout_redirect_uris',
  'backchannel_logout_uri',
  'backchannel_logout_sid_only',
  'url',
  'roles',
  'audience',
  'resources',
  'profile',
  'claims',
] as const
type Fields = Partial<Record<(typeof FIELDS)[number], YamlNode>>

/** Throws an error that names the line. `audiences` are those of TOKEN_AUDIENCE and TOKEN_RESOURCES. */
export function parse(source: string, path: string, audiences: readonly string[] = []): Map<string, Client> {
  return readYaml(source, (root) => {
    const section = fieldsOf(root, ['clients']).clients
    if (!section)
      throw new YamlFault(
        root?.offset ?? 0,
        'the file must start with "clients:". Make one with "nostr-auth clients add"',
      )
    const entries = [
      ...pairsOf(section, 'write each client as "ID:", with no dash, and its fields indented below'),
    ]
    if (entries.length > MAX_CLIENTS)
      throw new YamlFault(section.offset, `at most ${MAX_CLIENTS} clients may be listed`)
    const clients = new Map<string, Client>()
    for (const [key, value] of entries) {
      if (clients.has(key.text)) throw new YamlFault(key.offset, 'this client is already listed above')
      clients.set(key.text, readClient(key, fieldsOf(value, FIELDS), path))
    }
    // A backend that validates offline could otherwise take this client's id_token for an access token.
    const taken = new Set(audiences)
    for (const { id, audience, resources = [] } of clients.values())
      for (const name of audience === id ? resources : [audience, ...resources]) taken.add(name)
    const clash = entries.find(([{ text: id }]) => taken.has(id))
    if (clash)
      throw new YamlFault(
        clash[0].offset,
        "this client id is TOKEN_AUDIENCE, a resource or another client's audience. Choose another",
      )
    return clients
  })
}

function readClient({ text: id, offset }: YamlNode, fields: Fields, path: string): Client {
  if (!CLIENT_ID.test(id)) throw new YamlFault(offset, 'a client id is up to 64 letters, digits or . _ -')
  const redirectUris = readUris(fields.redirect_uris)
  const resources = readResources(fields.resources)
  if (redirectUris.length === 0 && (!resources || flagOf(fields.public, 'public')))
    throw new YamlFault(offset, 'this client needs "redirect_uris", indented below it')
  return {
    id,
    name: displayNameOf(fields.name) ?? id,
    secret: readSecret(offset, fields, path),
    redirectUris,
    postLogoutUris: readUris(fields.post_logout_redirect_uris),
    logoutUri: readWebUrl(
      fields.backchannel_logout_uri,
      '"backchannel_logout_uri" is one whole http or https URL, with no user, wildcard or fragment',
      isRedirectUri,
    ),
    wantsSidOnly: flagOf(fields.backchannel_logout_sid_only, 'backchannel_logout_sid_only'),
    url: readWebUrl(fields.url, '"url" is one whole http or https URL, with no user', URL.canParse),
    roles: readNeededRoles(fields.roles),
    audience: textOf(fields.audience, AUDIENCE, 'an audience is one word or URL') ?? id,
    resources,
    claims: readClaims(fields.claims),
    profile: itemsOf(fields.profile, PROFILE_FAULT).flatMap(
      (item) => textOf(item, /^(name|picture)$/, PROFILE_FAULT) ?? [],
    ),
  }
}

function readResources(node: YamlNode | undefined): string[] | undefined {
  const fault = `"resources" is a list of at most ${MAX_URIS} audiences, such as [api://billing]`
  const resources = itemsOf(node, fault).flatMap((item) => textOf(item, AUDIENCE, fault) ?? [])
  if (node && resources.length > MAX_URIS) throw new YamlFault(node.offset, fault)
  // A line that has lost its last entry allows none, and does not mean "ignore the parameter".
  return node && resources
}

function readSecret(offset: number, fields: Fields, path: string): string | undefined {
  const isPublic = flagOf(fields.public, 'public')
  const secret = textOf(fields.secret, SECRET, SECRET_FAULT)
  const file = textOf(fields.secret_file, /./, '"secret_file" is one path')
  if ([isPublic, secret, file].filter(Boolean).length !== 1)
    throw new YamlFault(offset, 'this client needs exactly one of "secret", "secret_file" and "public: true"')
  const at = (fields.secret_file ?? fields.secret)?.offset ?? offset
  const given = file ? readSecretFile(resolve(dirname(path), file), at) : secret
  if (given && isPublicIdentity(given)) throw new YamlFault(at, `this secret ${PUBLIC_IDENTITY_FAULT}`)
  return given
}

function readSecretFile(path: string, offset: number): string {
  let secret: string
  try {
    secret = decodeEditedFile(readFileSync(path)).trim()
  } catch (error) {
    throw new YamlFault(
      offset,
      `"secret_file" cannot be read (${causeOf(error)}). Its path starts from this file's folder`,
    )
  }
  if (!SECRET.test(secret)) throw new YamlFault(offset, `in "secret_file", ${SECRET_FAULT}`)
  return secret
}

function readWebUrl(
  node: YamlNode | undefined,
  fault: string,
  isValid: (text: string) => boolean,
): string | undefined {
  const text = textOf(node, /^https?:\/\/[^\s/?#@\\]{1,300}([/?#]\S{0,1000})?$/i, fault)
  if (node && text && !isValid(text)) throw new YamlFault(node.offset, fault)
  return text
}

function readUris(node: YamlNode | undefined): string[] {
  const uris = itemsOf(node, 'URIs must be a list, such as [https://app.example.com/callback]')
  if (node && uris.length > MAX_URIS)
    throw new YamlFault(node.offset, `at most ${MAX_URIS} URIs may be listed`)
  const bad = uris.find(({ text }) => !isRedirectUri(text))
  if (bad) {
    throw new YamlFault(
      bad.offset,
      'a redirect URI is whole and in ASCII, with no wildcard or fragment, as in https://app.example.com/callback',
    )
  }
  return uris.map(({ text }) => text)
}
