// The passkey step, which follows a signature.

import { postPasskey } from './api.js'
import { arrive } from './arrival.js'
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
    // A new try needs a new challenge, and so a new signature.
    const mustRestart =
      error instanceof Problem && error.next && (error.next === 'again' || error.next.screen === 'dead link')
    showProblem(
      mustRestart ? new Problem(error.message, { screen: settings.passkey ? 'dead link' : 'start' }) : error,
    )
  }
})
