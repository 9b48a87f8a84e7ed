import { t } from '../../util/sentence.js'
import { aboutWaiting } from '../../util/waiting-time.js'
import { Problem } from './problem.js'
import type { PasskeyStep } from './state.js'
import { show, state } from './state.js'

export function showProblem(error: unknown): void {
  if (!(error instanceof Problem)) console.error(error)
  const { words, next } =
    error instanceof Problem
      ? error
      : new Problem(t('Something went wrong. Reload this page, then try again.'))
  show({
    ...(typeof next === 'object' ? next : state),
    status: undefined,
    problem: words,
    mayRetry: next === 'again',
  })
}

export function wrongAddress(): Problem {
  const base = location.origin + location.pathname.replace(/\/auth\/nostr\/[\w-]+$/, '')
  return new Problem(
    t(
      'Sign-in is not set up for this address. Open the site at its usual address, or ask its owner to add {base} to APP_URLS.',
      { base },
    ),
  )
}

export interface ErrorAnswer {
  error?: string
  npub?: string
  pubkey?: string
  keyless?: true
  ticket?: string
  has_asked?: true
  error_description?: string
  /** The description in the page's language. */
  error_text?: string
  passkey?: PasskeyStep
  progress?: string
}

/** Puts one of the service's errors into words. */
export function refusal(answer: ErrorAnswer, retryAfter: string | null | undefined): Problem {
  const { error, npub = '', pubkey, keyless, passkey, progress } = answer
  const key = { npub, pubkey, keyless }
  const text = answer.error_text ?? answer.error_description ?? ''
  if (progress === 'passkey_saved')
    return error === 'access_denied'
      ? new Problem(
          t(
            'Your passkey is saved, but this key is not let in yet. Open your invitation again, or ask the site’s owner for access.',
          ),
          { screen: 'refused', key },
        )
      : new Problem('', { screen: 'passkey saved' })
  switch (error) {
    case 'event_expired':
      return new Problem(
        t('The approval took too long, so it has expired. Sign again, and approve right away.'),
        'again',
      )
    case 'event_in_future':
      return new Problem(
        t("Your signer's clock is ahead. Correct the time on its device, then sign again."),
        'again',
      )
    case 'access_denied':
      if (!npub) return new Problem(text, { screen: 'start' })
      if (answer.has_asked) return new Problem('', { screen: 'refused', key, hasAsked: true })
      return new Problem(text, { screen: 'refused', key, ticket: answer.ticket })
    case 'passkey_required':
      return new Problem(
        '',
        passkey
          ? { screen: 'passkey', step: passkey }
          : { screen: 'needs passkey', npub, hasJoined: progress === 'invitation_accepted' },
      )
    case 'invalid_grant':
    case 'conflict':
      if (npub)
        return new Problem(text, {
          screen: error === 'conflict' ? 'other tab' : 'other key',
        })
      return new Problem(text, { screen: 'dead link' })
    case 'invalid_request':
      return new Problem(text, { screen: 'start' })
    case 'rate_limited':
      return new Problem(aboutWaiting(Number(retryAfter) || 60), 'again')
    case 'url_mismatch':
      return wrongAddress()
    case 'unavailable':
    case 'overloaded':
    case 'server_error':
    case undefined:
      return new Problem(
        t('The sign-in service is not available right now. Wait a moment, then try again.'),
        'again',
      )
    default:
      return new Problem(
        t('The signature was not accepted ({error}). Try again, or use another signer.', {
          error: error.slice(0, 40),
        }),
        'again',
      )
  }
}
