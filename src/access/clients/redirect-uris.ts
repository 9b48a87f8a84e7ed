/** A loopback URI's start, and its port. */
const LOOPBACK = /^(https?:\/\/(?:127\.0\.0\.1|\[::1\]|localhost))(:\d{1,5})?(?=[/?]|$)/
/** Printable ASCII with no fragment and no wildcard, so that it can go into a header as it is. */
const PLAIN_URI = /^(?!.*[#*\\])[a-z][a-z\d+.-]*:\/[!-~]{1,1000}$/i
const MAX_URI = 2000
const UNSAFE_SCHEME = /^(javascript|data|vbscript|file|blob):/i

export function isRedirectUri(text: string): boolean {
  return PLAIN_URI.test(text) && !UNSAFE_SCHEME.test(text) && URL.canParse(text)
}

/** A bare origin is the same URI with and without its "/" (RFC 3986, 6.2.3), and libraries add that. */
export function isSameUri(one: string, other: string): boolean {
  const withPath = (uri: string): string => uri.replace(/^(https?:\/\/[^/?]+)(?=\?|$)/i, '$1/')
  return withPath(one) === withPath(other)
}

/** Exactly, but for the port of a loopback URI, which a native app picks as it starts (RFC 8252, 7.3). */
export function isRegistered(registered: readonly string[], uri: string): boolean {
  const withoutPort = (text: string): string => text.replace(LOOPBACK, '$1')
  return (
    uri.length <= MAX_URI &&
    registered.some((known) => isSameUri(withoutPort(known), withoutPort(uri))) &&
    URL.canParse(uri)
  )
}

/** Any program on the user's device could be listening at such a URI. */
export function isOnDevice(uri: string): boolean {
  return LOOPBACK.test(uri) || !/^https?:/i.test(uri)
}

/** Keeps the URI's own query as it was registered. Fields that are undefined are left out. */
export function withQuery(uri: string, fields: Record<string, string | undefined>): string {
  const added = Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  )
  return added.length === 0 ? uri : `${uri}${uri.includes('?') ? '&' : '?'}${added.join('&')}`
}
