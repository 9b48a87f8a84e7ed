import { unescape as percentDecode } from 'node:querystring'
import type { FastifyRequest } from 'fastify'
import { isApiKey } from '../auth/api-keys.js'
import { liveClaims } from '../auth/identify.js'
import type { Parts } from '../auth/parts.js'
import { Refusal } from '../errors.js'
import type { Parameters } from './parameters.js'

function credential(request: FastifyRequest, scheme: 'bearer' | 'basic'): string | undefined {
  const [, given, value] = /^(\w+) +(\S+)$/.exec(request.headers.authorization?.trim() ?? '') ?? []
  return given?.toLowerCase() === scheme ? value : undefined
}

export interface Caller {
  pubkey: string
  sid: string | undefined
}

export async function requireUser(parts: Parts, request: FastifyRequest): Promise<Caller> {
  const token = credential(request, 'bearer')
  const claims = token && (await liveClaims(parts, token))
  if (claims) return { pubkey: claims.sub, sid: claims.sid }
  throw new Refusal(
    'invalid_token',
    token
      ? 'The access token is not one of ours, has expired, or its session has ended. Refresh it, or sign in again.'
      : 'Send an access token as "Authorization: Bearer <token>".',
  )
}

export function requireApiKey({ config }: Parts, request: FastifyRequest, parameters: Parameters): void {
  const basic = Buffer.from(credential(request, 'basic') ?? '', 'base64').toString()
  const password = basic.slice(basic.indexOf(':') + 1)
  // OAuth clients form-encode the password, and curl does not.
  const candidates = [
    credential(request, 'bearer'),
    password,
    percentDecode(password),
    parameters.optional('client_secret'),
  ]
  if (candidates.some((candidate) => candidate && isApiKey(config.apiKeys, candidate))) return
  throw new Refusal('invalid_client', 'Send one of the service\'s API_KEYS as "Authorization: Bearer <key>".')
}
