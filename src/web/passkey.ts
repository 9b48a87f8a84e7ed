// The passkey step, which follows a signature.

import { postPasskey } from './api.js'
import { arrive, findSession } from './arrival.js'
import { forgetLink } from './link.js'
import { Problem } from './problem.js'
import { showProblem } from './problems.js'
import { settings } from './settings.js'
import { oneAtATime, type PasskeyStep, say, show } from './state.js'
import { askDevice } from './webauthn.js'

/** It waits for a press, since some browsers open their prompt only then. */
export function offerPasskey(step: PasskeyStep): void {
  show(window.PublicKeyCredential ? { screen: 'passkey', step } : { screen: 'no passkeys' })
}

export const usePasskey = oneAtATime(async (step: PasskeyStep): Promise<void> => {
  try {
    say({})
    const token = await postPasskey(await askDevice(step))
    if (settings.passkey) location.replace('account')
    else await arrive(token)
  } catch (error) {
    await recover(error, step).catch(showProblem)
  }
})

async function recover(error: unknown, step: PasskeyStep): Promise<void> {
  const next = error instanceof Problem ? error.next : undefined
  if (!(error instanceof Problem && next)) throw error
  const screen = next === 'again' ? next : next.screen
  if (screen === 'passkey saved' && settings.passkey) return location.replace('account')
  if (!['again', 'dead link', 'passkey saved'].includes(screen)) throw error
  // An earlier try may have got through, and only its answer been lost.
  const found = settings.passkey ? undefined : await findSession().catch(() => undefined)
  if (found?.isNew) return arrive(found.profile?.access_token)
  if (screen === 'passkey saved') {
    forgetLink()
    return show({ screen: 'start', status: 'Your passkey is saved. Sign in again to use it.' })
  }
  const doubt = screen === 'again' && step.create ? ' Your passkey may have been saved all the same.' : ''
  // A new try needs a new challenge, and so a new signature.
  throw new Problem(error.message + doubt, { screen: settings.passkey ? 'dead link' : 'start' })
}
