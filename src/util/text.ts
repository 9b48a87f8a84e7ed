import { getBOMEncoding, legacyHookDecode, TextDecoder } from '@exodus/bytes/encoding-lite.js'

const UTF_8 = new TextDecoder('utf-8', { fatal: true })

/** A byte-order mark wins over `encoding`. Undefined if the bytes are not valid in it. */
export function decodeText(bytes: Uint8Array, encoding = 'utf-8'): string | undefined {
  try {
    const label = getBOMEncoding(bytes) ?? encoding
    return (label === 'utf-8' ? UTF_8 : new TextDecoder(label, { fatal: true })).decode(bytes)
  } catch {
    return undefined
  }
}

/**
 * Decodes a file that a person edits, with any line ends. A stray byte becomes U+FFFD instead of
 * failing, so that a comment saved in a legacy code page does no harm.
 */
export function decodeEditedFile(bytes: Uint8Array): string {
  return legacyHookDecode(bytes).replace(/\r+\n?/g, '\n')
}

/** The JSON object in the text. Undefined for anything else: the parser's own error quotes the input. */
export function parseJsonObject(text: string | undefined): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text ?? '')
    return isObject(value) ? value : undefined
  } catch {
    return undefined
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Someone else's text, made short and unambiguous for use in a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}...` : text)
}

/** RFC 6749 allows only printable ASCII in error_description, and no double quote or backslash. */
export function toOAuthText(text: string): string {
  return text.replaceAll('"', "'").replace(/[^ -~]|\\/g, '?')
}

/** A copy to keep. Text that was cut from a larger one would hold all of that in memory. */
export function detach(text: string): string {
  return Buffer.from(text).toString()
}

/** To end a message with the reason that the other side gave, if it gave one as plain text. */
export function inTheirWords(text: string): string {
  const words = text.slice(0, 300).trim()
  return words && !words.startsWith('<') ? `: ${quote(words)}` : ''
}

const MAX_AUTHORITY = 300

/** For untrusted text. Converting a long host name to ASCII takes quadratic time, so such a URL is refused. */
export function parseUrl(text: string, base?: string): URL | null {
  const bare = text.replace(/[^!-\uffff]/g, '')
  const authority = /^(?:[a-z][a-z\d+.-]*:[/\\]*|[/\\]{2,})([^/\\?#]*)/i.exec(bare)?.[1] ?? ''
  return authority.length > MAX_AUTHORITY ? null : URL.parse(text, base)
}

/** A path as one word of a command that a message suggests. */
export function forShell(path: string): string {
  return /^[\w./:\\-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`
}

/** Indented, and in ASCII, which every shell passes on. */
export function toAsciiJson(value: object): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`
  return JSON.stringify(value, null, 2).replace(/[^\n -~]/g, escaped)
}
