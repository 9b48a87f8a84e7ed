import { t } from '../../util/sentence.js'
import { Problem } from './problem.js'
import type { Draft, Signer } from './state.js'

declare global {
  interface Window {
    /** NIP-07. */
    nostr?: { signEvent?(draft: Draft): Promise<{ sig?: string } | undefined> }
  }
}

/** Extensions define window.nostr some time after the page has loaded. */
export async function findExtension(): Promise<Signer> {
  for (let waited = 0; !window.nostr?.signEvent; waited += 100) {
    if (waited >= 2000) {
      throw new Problem(t('No Nostr extension was found in this browser.'), { screen: 'no extension' })
    }
    await new Promise((resolve) => setTimeout(resolve, 100))
  }
  return { request: t('Approve the request in your extension.'), sign }
}

async function sign(draft: Draft): Promise<object> {
  try {
    // Looked up at each use, since one extension may replace another's object.
    const event = await window.nostr?.signEvent?.(draft)
    if (event?.sig) return event
  } catch {
    // Some extensions decline by throwing, and some by answering with no signature.
  }
  throw new Problem(t('The request was declined in your extension. To sign in, try again and approve it.'))
}
