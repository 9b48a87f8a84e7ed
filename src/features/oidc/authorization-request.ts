// Reads an authorization request. Each function has one reason to refuse.

import type { Client, Clients } from '../../access/clients/clients.js'
import { isRegistered } from '../../access/clients/redirect-uris.js'
import { Refusal } from '../../util/errors.js'
import { joined, t } from '../../util/sentence.js'
import { detach, parseJsonObject, quote } from '../../util/text.js'
import { hasScope, SCOPES } from './claims.js'
import { isChallenge } from './codes.js'

const MAX_NONCE = 512
const SINGLE = [
  'response_type',
  'response_mode',
  'scope',
  'state',
  'nonce',
  'prompt',
  'max_age',
  'code_challenge',
  'code_challenge_method',
  'id_token_hint',
]

/** An error that goes back to the app (RFC 6749, 4.1.2.1). */
export class AuthorizationError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message)
  }
}

/** Where the answer goes. */
export interface Destination {
  client: Client
  redirectUri: string
  /** Whether the request named it, so that the code's exchange must too. */
  isNamed: boolean
  state: string | undefined
  isFormPost: boolean
}

export interface AuthorizationRequest {
  scope: string
  nonce: string | undefined
  challenge: string | undefined
  prompts: string[]
  /** In seconds. */
  maxAge: number | undefined
  hint: string | undefined
}

/** An empty value counts as absent (RFC 6749, 3.1). */
export const fieldOf = (query: URLSearchParams, name: string): string | undefined =>
  query.get(name) || undefined

const invalid = (message: string): AuthorizationError => new AuthorizationError('invalid_request', message)

/** Until this has passed there is nowhere safe to send an error, so it is a page. */
export function readDestination(clients: Clients, query: URLSearchParams): Destination {
  const [id = '', asked = ''] = ['client_id', 'redirect_uri'].map((name) => query.getAll(name).join(' '))
  const client = clients.get(id)
  if (!client) {
    // A long one may be a secret that was typed into the wrong field.
    const unknown =
      id.length < 32
        ? t('The client id {id} is not known here.', { id: quote(id) })
        : t('The client id that this app sent is not known here.')
    throw new Refusal('invalid_request', joined(unknown, t("The site's owner must add it to CLIENTS_FILE.")))
  }
  // OAuth lets a client with one URI leave it out (RFC 6749, 3.1.2.3). OpenID Connect does not.
  const mayOmit = client.redirectUris.length === 1 && !hasScope(query.get('scope') ?? '', 'openid')
  const redirectUri = asked || (mayOmit && client.redirectUris[0]) || ''
  if (!isRegistered(client.redirectUris, redirectUri)) {
    throw new Refusal(
      'invalid_request',
      t(
        'The redirect URI {redirectUri} is not registered for the client {id}. If it is the app\'s own, the site\'s owner must add it to "redirect_uris".',
        { redirectUri: quote(redirectUri), id: client.id },
      ),
    )
  }
  const inObject = requestObjectOf(query)
  return {
    client,
    redirectUri,
    isNamed: asked !== '',
    state: fieldOf(query, 'state') ?? (typeof inObject.state === 'string' ? inObject.state : undefined),
    isFormPost: (inObject.response_mode ?? query.get('response_mode')) === 'form_post',
  }
}

/** It is always refused. It is read, unverified, only to send that refusal the way that the app expects. */
function requestObjectOf(query: URLSearchParams): Record<string, unknown> {
  const payload = query.get('request')?.split('.')[1] ?? ''
  const fields = parseJsonObject(Buffer.from(payload, 'base64url').toString()) ?? {}
  // Half of a character could not go into a URL.
  return { ...fields, state: typeof fields.state === 'string' ? detach(fields.state) : undefined }
}

export function readRequest(client: Client, query: URLSearchParams): AuthorizationRequest {
  checkNoRepeats(query)
  checkNoRequestObject(query)
  checkResponseType(fieldOf(query, 'response_type'))
  checkResponseMode(fieldOf(query, 'response_mode'))
  const prompts = readPrompts(query.get('prompt') ?? '')
  return {
    scope: readScope(client, query.get('scope') ?? '', prompts),
    nonce: readNonce(fieldOf(query, 'nonce')),
    challenge: readChallenge(client, query),
    prompts,
    maxAge: readMaxAge(fieldOf(query, 'max_age')),
    hint: fieldOf(query, 'id_token_hint'),
  }
}

function readScope(client: Client, scope: string, prompts: string[]): string {
  const asked = new Set(scope.split(' '))
  // Any script on a public client's pages could otherwise get, unseen, a grant that outlasts the sign-out.
  if (!client.secret && prompts.includes('none')) asked.delete('offline_access')
  return SCOPES.filter((known) => asked.has(known)).join(' ')
}

function checkNoRepeats(query: URLSearchParams): void {
  const repeated = SINGLE.find((name) => query.getAll(name).length > 1)
  if (repeated) throw invalid(`${repeated} is repeated. Send it once.`)
}

// OpenID Connect Core, 6.
function checkNoRequestObject(query: URLSearchParams): void {
  const name = ['request', 'request_uri'].find((name) => fieldOf(query, name))
  if (name)
    throw new AuthorizationError(`${name}_not_supported`, 'Send plain parameters, and no request object.')
}

function checkResponseType(type: string | undefined): void {
  if (type === 'code') return
  throw new AuthorizationError(
    type ? 'unsupported_response_type' : 'invalid_request',
    'response_type must be code.',
  )
}

function checkResponseMode(mode = 'query'): void {
  if (mode !== 'query' && mode !== 'form_post') throw invalid('response_mode must be query or form_post.')
}

function readNonce(nonce: string | undefined): string | undefined {
  if (nonce && nonce.length > MAX_NONCE) throw invalid(`nonce must be at most ${MAX_NONCE} characters.`)
  return nonce
}

// RFC 7636, 4.3: with no method it is "plain".
function readChallenge(client: Client, query: URLSearchParams): string | undefined {
  const challenge = fieldOf(query, 'code_challenge')
  if (!challenge && client.secret) return undefined
  if (isChallenge(challenge ?? '') && query.get('code_challenge_method') === 'S256') return challenge
  throw invalid('Use PKCE with code_challenge_method=S256, and a code_challenge of 43 characters.')
}

function readPrompts(prompt: string): string[] {
  const prompts = prompt.split(' ').filter(Boolean)
  if (prompts.includes('none') && prompts.length > 1)
    throw invalid('prompt=none cannot go with another prompt.')
  return prompts
}

function readMaxAge(text: string | undefined): number | undefined {
  if (text && !/^\d+$/.test(text)) throw invalid('max_age must be a whole number of seconds.')
  return text ? Number(text) : undefined
}
