import type { Words } from './sentence.js'

/** Every error code and its HTTP status. Tests hold openapi.yaml and docs/reference/errors.md to this table. */
export const ERROR_STATUS = {
  invalid_request: 400,
  malformed_event: 400,
  invalid_grant: 400,
  unsupported_grant_type: 400,
  unauthorized_client: 400,
  invalid_target: 400,
  missing_event: 401,
  wrong_kind: 401,
  content_not_empty: 401,
  event_expired: 401,
  event_in_future: 401,
  url_mismatch: 401,
  method_mismatch: 401,
  payload_mismatch: 401,
  invalid_id: 401,
  invalid_signature: 401,
  event_replayed: 401,
  invalid_token: 401,
  invalid_client: 401,
  access_denied: 403,
  passkey_required: 403,
  not_found: 404,
  request_timeout: 408,
  conflict: 409,
  payload_too_large: 413,
  rate_limited: 429,
  headers_too_large: 431,
  server_error: 500,
  unavailable: 503,
  overloaded: 503,
} as const

export type ErrorCode = keyof typeof ERROR_STATUS

export interface RefusalDetails {
  /** Seconds since 1970, so that a client can correct its clock. */
  serverTime?: number
  /** Seconds until another try may succeed. */
  retryAfter?: number
  /** The key that has no access, once it has been proved. */
  pubkey?: string
  keyless?: true | undefined
  /** What the sign-in page needs for its passkey step. */
  passkey?: object
  /** One for each bad row of a file. */
  problems?: Words[]
  /** Set if Redis answered with an error, so that it has surely stored nothing. */
  wasRefused?: boolean
  /** What the request did before it was refused. */
  progress?: 'passkey_saved' | 'invitation_accepted'
}

/** A request is refused. The message goes to the client and the log, so it holds no secret. */
export class Refusal extends Error {
  constructor(
    readonly code: ErrorCode,
    /** A page shows a Sentence in its own language. */
    readonly words: Words,
    readonly details: RefusalDetails = {},
    /** For a page, where `words` are meant for a developer. */
    readonly plainWords: Words = words,
  ) {
    super(String(words))
  }
}

/** Something the operator must put right. Printed as it is, one problem a line, with no stack trace. */
export class OperatorError extends Error {}

/** The short cause of a failure: a system error's code, or else the message. */
export function causeOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException
  return typeof code === 'string' ? code : message
}

/** For work in the background, which tries again later. The store logs its own faults. */
export function ignoreRefusal(error: unknown): void {
  if (!(error instanceof Refusal)) throw error
}
