// For developers who test their own app. It uses only the routes that a browser uses.

import { randomBytes } from 'node:crypto'
import { clientsFileOf } from '../access/clients/open-clients.js'
import type { Environment } from '../core/config/environment.js'
import { challengeOf } from '../features/oidc/codes.js'
import { PROOF_FIELD } from '../pages/form-proof.js'
import { OperatorError } from '../util/errors.js'
import type { ServiceAnswer } from './ask-service.js'
import { askService, refused } from './ask-service.js'
import { postLogin, UNREACHABLE } from './signer.js'

const MOST_STEPS = 8

/** Gives the URL at which a browser would come back to the app, and does not call it. */
export async function followAuthorization(
  service: string,
  secretKey: Uint8Array,
  start: string,
): Promise<string> {
  const route = `${service}/auth/nostr/authorize`
  const isRoute = (url: URL): boolean => url.origin + url.pathname === route && !url.username
  let url = URL.parse(start.trim())
  if (!url || !isRoute(url))
    throw new OperatorError(
      `--authorize: must be the URL to which the app sent the browser, which starts with ${route}`,
    )
  if (url.searchParams.get('response_mode') === 'form_post')
    throw new OperatorError(
      '--authorize: with response_mode=form_post the browser comes back by a form, which has no URL to print.',
    )
  const headers: Record<string, string> = { origin: url.origin }
  let body: string | undefined
  for (let step = 0; step < MOST_STEPS; step++) {
    const answer = await askService(url.href, { method: body ? 'POST' : 'GET', headers, body }, UNREACHABLE)
    const location = answer.headers.get('location')
    const proof = new RegExp(`name="${PROOF_FIELD}" value="([\\w-]+)"`).exec(answer.text)?.[1]
    body = answer.status === 200 && proof ? `${PROOF_FIELD}=${proof}` : undefined
    if (location && URL.canParse(location)) return location
    if (location) url = new URL(location, url)
    else if (answer.status === 200 && answer.text.includes('data-settings=')) {
      const login = await postLogin(service, secretKey, headers)
      headers.cookie = login.headers.get('set-cookie')?.split(';')[0] ?? ''
    } else if (!body)
      throw new OperatorError(`The browser would not come back (${answer.status}). ${wordsOn(answer.text)}`)
    if (!isRoute(url)) break
  }
  throw new OperatorError('The browser would not come back: the service keeps asking it to sign in.')
}

function wordsOn(page: string): string {
  const entities: Record<string, string> = { '&quot;': '"', '&amp;': '&', '&lt;': '<' }
  const lead = /<p class="lead">(.*?)<\/p>/s.exec(page)?.[1] ?? 'Check PUBLIC_URL and CLIENTS_FILE.'
  return lead.replace(/&\w+;/g, (entity) => entities[entity] ?? entity).replace(/\p{Cc}/gu, ' ')
}

/** Gives the client's token answer. */
export async function signInToClient(
  environment: Environment,
  service: string,
  secretKey: Uint8Array,
  id: string,
): Promise<ServiceAnswer> {
  const file = clientsFileOf({
    clientsFile: environment.CLIENTS_FILE?.trim(),
    tokenAudience: undefined,
    tokenResources: [],
  })
  if (!file) throw new OperatorError('--client: CLIENTS_FILE is not set. Make a client with "clients add".')
  const client = (await file.read()).get(id)
  if (!client) throw new OperatorError('--client: CLIENTS_FILE has no client with this id.')
  const code_verifier = randomBytes(32).toString('base64url')
  const common = { client_id: id, redirect_uri: client.redirectUris[0] ?? '' }
  const asked = {
    ...common,
    response_type: 'code',
    scope: 'openid profile email',
    code_challenge: challengeOf(code_verifier),
    code_challenge_method: 'S256',
  }
  const back = await followAuthorization(
    service,
    secretKey,
    `${service}/auth/nostr/authorize?${new URLSearchParams(asked)}`,
  )
  const code = new URL(back).searchParams.getAll('code').at(-1) ?? ''
  const body = new URLSearchParams({
    ...common,
    grant_type: 'authorization_code',
    code,
    code_verifier,
    client_secret: client.secret ?? '',
  })
  const answer = await askService(`${service}/auth/nostr/token`, { method: 'POST', body }, UNREACHABLE)
  if (answer.status !== 200 || !answer.body?.access_token) throw refused('Code', answer, 'Check BASE_URL.')
  return answer
}
