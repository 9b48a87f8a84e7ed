import { ERROR_STATUS, type Refusal } from '../util/errors.js'
import { joined, t } from '../util/sentence.js'
import type { Message, PageLink, PostButton } from './message-page.js'
import { anotherKeyLabel } from './shared/words.js'

const TRY_AGAIN = { label: t('Try again'), href: '' }

/** The ways on that a refusal can offer. */
export interface WaysOn {
  /** Where they can sign in with another key. */
  otherKeyUrl?: () => string
  /** Where they came from. */
  appUrl?: string
  /** Set when they have sent a form from this page of ours. */
  formUrl?: string | undefined
  /** What that form held. */
  sent?: URLSearchParams | undefined
  /** Where Back and Reload lead from the answer to it. */
  address?: string
  buttons?: PostButton[]
  /** More ways on from a refused key. */
  links?: PageLink[]
  /** Set where a proxy shows the answer at one of an app's URLs: the way from there to the service's routes. */
  routes?: () => string
}

/** A refusal in words for a person. */
export function refusalMessage(
  { code, plainWords: message, details }: Refusal,
  { otherKeyUrl, appUrl, formUrl, sent, buttons = [], links = [] }: WaysOn,
): Message {
  const status = ERROR_STATUS[code]
  if (formUrl) {
    const again = sent && (status >= 500 || status === 429) ? [{ label: TRY_AGAIN.label, fields: sent }] : []
    const text =
      again.length > 0 ? joined(message, t('“Try again” sends the form as you filled it in.')) : message
    return { title: t('That did not work'), text, actions: [...again, { label: t('Back'), href: formUrl }] }
  }
  if (status >= 500) {
    const text =
      status === 503 ? t('Nobody can be let in at this moment. Wait a little, then try again.') : message
    return { title: t('Sign-in is not available'), text, actions: [TRY_AGAIN] }
  }
  if (status === 404) {
    const actions = [{ label: t('Go to the sign-in page'), href: appUrl ?? '/' }]
    return { title: t('Page not found'), text: t('There is nothing at this address.'), actions }
  }
  if (status === 429) return { title: t('Too many attempts'), text: message, actions: [TRY_AGAIN] }
  if (status !== 403) {
    const title = t('This sign-in cannot go on')
    return appUrl
      ? { title, text: message, actions: [{ ...TRY_AGAIN, href: appUrl }] }
      : { title, text: joined(message, t('Go back to the app to start again.')) }
  }
  const { pubkey } = details
  const actions =
    pubkey && otherKeyUrl
      ? [{ label: anotherKeyLabel(details.keyless), href: otherKeyUrl() }, TRY_AGAIN]
      : [TRY_AGAIN]
  return {
    title: t('You do not have access'),
    text: message,
    pubkey,
    isRefused: true,
    actions: [...buttons, ...actions, ...links],
  }
}
