import { STATUS_CODES } from 'node:http'
import type { Socket } from 'node:net'
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import { ERROR_STATUS, type ErrorCode, Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { toOAuthText } from '../../util/text.js'
import { toNpub } from '../nip98/nip19.js'

export const BODY_LIMIT = 64 * 1024

export const CHALLENGES: Partial<Record<ErrorCode, string>> = {
  invalid_token: 'Bearer error="invalid_token"',
  invalid_client: 'Bearer realm="nostr-auth", Basic realm="nostr-auth"',
}

export type SendRefusal = (refusal: Refusal, request: FastifyRequest, reply: FastifyReply) => void

const sendJson: SendRefusal = (refusal, request, reply) => void reply.send(refusalBody(refusal, request))

/** The one place where an error becomes an answer. */
export function refusalHandler(
  send = sendJson,
): (error: unknown, request: FastifyRequest, reply: FastifyReply) => void {
  return (error, request, reply) => {
    const refusal = toRefusal(error, request)
    const status = ERROR_STATUS[refusal.code]
    request.refusal = refusal
    if (status === 401 && !reply.hasHeader('www-authenticate'))
      reply.header('www-authenticate', CHALLENGES[refusal.code] ?? 'Nostr')
    if (status === 429 || status === 503) reply.header('retry-after', refusal.details.retryAfter ?? 1)
    send(refusal, request, reply.code(status).header('cache-control', 'no-store'))
  }
}

export function refusalBody({ code, message, details }: Refusal, request?: FastifyRequest): object {
  const isOAuth = request?.routeOptions.config?.isOAuth
  const npub = details.pubkey && toNpub(details.pubkey)
  return {
    error: code,
    error_description: isOAuth ? toOAuthText(message) : message,
    server_time: details.serverTime,
    passkey: details.passkey,
    progress: details.progress,
    problems: details.problems,
    npub,
    keyless: details.keyless,
    pubkey: details.keyless && details.pubkey,
  }
}

function toRefusal(error: unknown, request: FastifyRequest): Refusal {
  if (error instanceof Refusal) return error
  const { statusCode = 500, code, stack } = error as FastifyError
  if (statusCode === 413 && request.routeOptions.bodyLimit > BODY_LIMIT) return fileTooLarge()
  if (statusCode === 413) {
    return new Refusal(
      'payload_too_large',
      t('The body is over {count} KiB. Send a smaller one.', { count: BODY_LIMIT / 1024 }),
    )
  }
  if (statusCode < 500) {
    return new Refusal(
      'invalid_request',
      t("The request's URL or body cannot be read ({code}). Send it again.", { code }),
    )
  }
  // The stack alone, since libraries attach requests and tokens to their errors.
  request.server.log.error({ reqId: request.id, stack }, 'Unexpected error.')
  return new Refusal(
    'server_error',
    t('The service failed. Its log has the cause, under the id {id}.', { id: request.id }),
  )
}

/** Answers what Node's HTTP parser turns away before there is a request. */
export function refuseConnection(error: NodeJS.ErrnoException, socket: Socket): void {
  if (socket.writable && error.code !== 'ECONNRESET') {
    const refusal = parserRefusal(error.code)
    const status = ERROR_STATUS[refusal.code]
    const body = JSON.stringify(refusalBody(refusal))
    const headers = `Content-Type: application/json\r\nContent-Length: ${body.length}\r\nConnection: close`
    socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`)
  }
  socket.destroy()
}

export function fileTooLarge(): Refusal {
  return new Refusal(
    'payload_too_large',
    t('The file is over 8 MiB. Split it, or delete the columns that are not needed.'),
  )
}

export function headersTooLarge(): Refusal {
  return new Refusal('headers_too_large', 'The headers are too large. Send a large event in the body.')
}

function parserRefusal(code: string | undefined): Refusal {
  if (code === 'HPE_HEADER_OVERFLOW') return headersTooLarge()
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    return new Refusal('request_timeout', 'The request took too long to arrive. Send it again.')
  }
  return new Refusal(
    'invalid_request',
    'This is not a valid HTTP/1.1 request. The service does not speak TLS.',
  )
}
