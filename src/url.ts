const MAX_AUTHORITY = 300

/** For a stranger's text. Converting a long host name to ASCII takes quadratic time, so such a URL is refused. */
export function parseUrl(text: string, base?: string): URL | null {
  const bare = text.replace(/[^!-\uffff]/g, '')
  const authority = /^(?:[a-z][a-z\d+.-]*:[/\\]*|[/\\]{2,})([^/\\?#]*)/i.exec(bare)?.[1] ?? ''
  return authority.length > MAX_AUTHORITY ? null : URL.parse(text, base)
}
