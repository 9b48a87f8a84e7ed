// Sentences that the server's pages and the sign-in page both say.

const MOST_NAMED = 8

/** Long lists end with how many more there are. */
export function listed(names: readonly string[]): string {
  const rest = names.length - MOST_NAMED
  return new Intl.ListFormat('en').format(rest > 1 ? [...names.slice(0, MOST_NAMED), `${rest} more`] : names)
}

/** Empty if there are none. */
export function aboutUntold(apps: readonly string[] = []): string {
  return apps.length > 0
    ? `These apps are not told, so a session there stays open until it is ended there: ${listed(apps)}.`
    : ''
}

export function aboutRevoked(tokens: readonly string[]): string {
  const names = tokens.map((name) => `“${name}”`)
  return tokens.length > 0 ? `These personal tokens are revoked for good: ${listed(names)}.` : ''
}
