import { Refusal } from '../../util/errors.js'
import { parseUrl, quote } from '../../util/text.js'
import { HTTP_AUTH_KIND, hashEvent, type NostrEvent, tagValues } from './event.js'

/** The request that an event must have been signed for. */
export interface SignedRequest {
  /** Any of these is accepted. A refusal names only the first. */
  urls: readonly string[]
  /** Added to a refusal of the URL. */
  urlAdvice?: string
  method: string
  /** Undefined where the body cannot be seen, so that a payload tag is ignored. */
  bodySha256: string | undefined
  /** Set where the URL is as a proxy reports it, and not as the client wrote it. */
  isAsSent?: boolean
}

/** Everything but the signature, cheapest first. Times are in seconds. Returns the URL that was signed. */
export function checkEvent(event: NostrEvent, request: SignedRequest, now: number, window: number): string {
  checkKind(event)
  checkContent(event)
  checkNotInFuture(event, now, window)
  checkNotExpired(event, now, window)
  const url = checkUrl(event, request)
  checkMethod(event, request.method)
  checkPayload(event, request.bodySha256)
  checkId(event)
  return url
}

function checkKind({ kind }: NostrEvent): void {
  if (kind === HTTP_AUTH_KIND) return
  throw new Refusal('wrong_kind', `The event's kind is ${kind}. Sign one of kind ${HTTP_AUTH_KIND}.`)
}

function checkContent({ content }: NostrEvent): void {
  if (content === '') return
  throw new Refusal('content_not_empty', 'The event has content. Sign one whose content is "".')
}

function checkNotInFuture({ created_at }: NostrEvent, now: number, window: number): void {
  if (created_at <= now + window) return
  const message =
    created_at > now * 100
      ? '"created_at" seems to be in milliseconds. Give it in seconds.'
      : `The event is dated ${created_at - now} s ahead, and ${window} s is the most allowed. Correct the device's clock, or date the event by "server_time".`
  throw new Refusal('event_in_future', message, { serverTime: now })
}

function checkNotExpired(event: NostrEvent, now: number, window: number): void {
  const age = now - event.created_at
  if (age > window) {
    const message = `The event is ${age} s old, and ${window} s is the most allowed. Sign a new one. If the device's clock is slow, date it by "server_time".`
    throw new Refusal('event_expired', message, { serverTime: now })
  }
  if (tagValues(event, 'expiration').some((time) => Number(time) <= now)) {
    const message = 'The time in the event\'s "expiration" tag has passed. Sign a new event.'
    throw new Refusal('event_expired', message, { serverTime: now })
  }
}

function checkUrl(event: NostrEvent, { urls, urlAdvice = '', isAsSent }: SignedRequest): string {
  const [signed] = tagValues(event, 'u')
  const normal = signed && normaliseUrl(signed)
  if (normal && urls.some((url) => normaliseUrl(url) === normal)) return normal
  if (normal && isAsSent && urls.some((url) => mayBeSentAs(normal, url))) return normal
  const expected = showUrl(urls[0] ?? '')
  if (signed === undefined) {
    const hint = tagValues(event, 'url').length > 0 ? ' The tag is named "u", not "url".' : ''
    throw new Refusal('url_mismatch', `The event has no "u" tag.${hint} Add one with ${expected}.`)
  }
  if (isAsSent && normal && urls.some((url) => mayBeSentAs(normal.replaceAll(';', '&'), url)))
    throw new Refusal(
      'url_mismatch',
      'The proxy has turned a ";" in the query into "&", as Traefik does. Write it as %3B, in the request and in "u".',
    )
  const message = `The event was signed for ${showUrl(signed)}, but "u" must be exactly ${expected}. ${urlAdvice}`
  throw new Refusal('url_mismatch', message.trimEnd())
}

/** Not URL(): that also resolves dots and escapes, and NIP-98 asks for the exact URL. */
function normaliseUrl(url: string): string {
  return url.replace(/^[a-z]+:\/\/[^/?#@]*(?=[/?#]|$)/i, (origin) =>
    lowerAscii(origin).replace(/^(http:.*):80$|^(https:.*):443$/, '$1$2'),
  )
}

/**
 * A client sends the URL that it signed either as it is, or tidied as a browser does. What was sent is never tidied,
 * since an app may read /a/../b as another place than /b.
 */
function mayBeSentAs(signed: string, sent: string): boolean {
  const spelled = spellOut(sent)
  return [signed, parseUrl(signed)?.href].some((url) => url && spellOut(url.replace(/#.*/s, '')) === spelled)
}

/** Escapes all but the URL's delimiters and their own escapes, whose two forms mean different things. */
function spellOut(url: string): string {
  return Buffer.from(url.replace(/^([^?]*)\?$/s, '$1'))
    .toString('latin1')
    .replace(/%([\da-f]{2})|[^\w/?&=+;,:@$.~-]/gi, (text, hex) => {
      const char = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : text
      return /[\w.~-]/.test(char) ? char : `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`
    })
}

/** toLowerCase alone would turn some other letters, such as the Kelvin sign, into ASCII ones. */
function lowerAscii(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
}

/** Refusals are logged, and a query or a user part may hold a secret. */
function showUrl(url: string): string {
  const [path = '', query] = url.replace(/\/\/[^/?]*@/, '//...@').split(/(?=[?#])/)
  return query
    ? `${quote(path)} followed by its ${query.startsWith('?') ? 'query' : 'fragment'}`
    : quote(path)
}

function checkMethod(event: NostrEvent, method: string): void {
  const [signed] = tagValues(event, 'method')
  if (signed !== undefined && lowerAscii(signed) === lowerAscii(method)) return
  const found = signed === undefined ? 'has no "method" tag' : `was signed for the method ${quote(signed)}`
  throw new Refusal('method_mismatch', `The event ${found}. Sign it with ["method", ${quote(method)}].`)
}

function checkPayload(event: NostrEvent, bodySha256: string | undefined): void {
  const [signed] = tagValues(event, 'payload')
  if (signed === undefined || bodySha256 === undefined || lowerAscii(signed) === bodySha256) return
  throw new Refusal(
    'payload_mismatch',
    `The "payload" tag must be ${bodySha256}: the SHA-256 of the body's bytes as sent, or of no bytes when there is no body or the event is the body.`,
  )
}

// The signature covers only the id, so without this any field could be changed after signing.
function checkId(event: NostrEvent): void {
  if (hashEvent(event) === event.id) return
  throw new Refusal('invalid_id', 'The event\'s "id" is not its hash. Change nothing in it after signing.')
}
