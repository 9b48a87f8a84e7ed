/** Something that went wrong, in words for the person at the page. */
export class Problem extends Error {
  constructor(
    message: string,
    /** What the page offers beside the message. */
    readonly offer?: 'again' | 'install',
    /** The key that was refused. */
    readonly npub?: string,
  ) {
    super(message)
  }
}

export function wrongAddress(): Problem {
  const base = location.origin + location.pathname.replace(/\/auth\/nostr\/login$/, '')
  return new Problem(
    `Sign-in is not set up for this address. Open the site at its usual address, or ask its owner to add ${base} to APP_URLS.`,
  )
}

/** Puts one of the service's error codes into words. */
export function refusal(code: string | undefined, retryAfter: string | null, npub?: string): Problem {
  switch (code) {
    case 'event_expired':
      return new Problem(
        'The approval took too long, so it has expired. Sign again, and approve right away.',
        'again',
      )
    case 'event_in_future':
      return new Problem(
        "Your signer's clock is ahead. Correct the time on its device, then sign again.",
        'again',
      )
    case 'access_denied':
      return new Problem(
        "This key is not allowed here. Ask the site's owner for access, or use another key.",
        undefined,
        npub,
      )
    case 'rate_limited':
      return new Problem(
        `There have been too many attempts. Wait ${retryAfter ?? 60} seconds, then try again.`,
        'again',
      )
    case 'url_mismatch':
      return wrongAddress()
    case 'unavailable':
    case 'overloaded':
    case 'server_error':
    case undefined:
      return new Problem(
        'The sign-in service is not available right now. Wait a moment, then try again.',
        'again',
      )
    default:
      return new Problem(
        `The signature was not accepted (${code}). Try again, or use another signer.`,
        'again',
      )
  }
}
