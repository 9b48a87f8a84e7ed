// The passkey step, after a signature or alone.

import { joined, t } from '../../util/sentence.js'
import { fetchPasskeyOptions, postPasskey, wasRepeated } from './api.js'
import { arrive, findSession } from './arrival.js'
import { lastWayUsed, rememberWay } from './last-way.js'
import { forgetLink } from './link.js'
import { Problem } from './problem.js'
import { showProblem } from './problems.js'
import { settings } from './settings.js'
import { oneAtATime, type PasskeyStep, say, show } from './state.js'
import { askDevice, forgetOnDevice } from './webauthn.js'

/** It waits for a press, since some browsers open their prompt only then. */
export function offerPasskey(step: PasskeyStep): void {
  show(window.PublicKeyCredential ? { screen: 'passkey', step } : { screen: 'no passkeys' })
}

export const usePasskey = oneAtATime((step: PasskeyStep): Promise<void> => answer(step))

/** With no signature. `fields` name the link that it is for, and are empty for a sign-in. */
export const useAlone = oneAtATime(async (fields: { name?: string }): Promise<void> => {
  if (!window.PublicKeyCredential) return show({ screen: 'no passkeys' })
  say({ status: t('Connecting…') })
  const step = await fetchPasskeyOptions(fields).catch((error) => {
    // What was typed stays, unless the link itself is at fault.
    showProblem(error instanceof Problem && !isOn(error, 'dead link') ? new Problem(error.words) : error)
  })
  if (step) await answer(step, fields.name, true)
})

const isOn = ({ next }: Problem, screen: string): boolean =>
  (next === 'again' ? next : next?.screen) === screen

async function answer(step: PasskeyStep, name?: string, isAlone = false): Promise<void> {
  try {
    say({})
    const credential = await askDevice(step, lastWayUsed !== 'passkey')
    say({ status: t('Signing in…') })
    const token = await postPasskey(credential, name).catch((error) =>
      Promise.reject(step.create ? afterRefusal(error, credential.id) : error),
    )
    if (isAlone) rememberWay('passkey')
    for (const id of step.replaces ?? []) void forgetOnDevice(id)
    if (settings.passkey) location.replace('account')
    else await arrive(token)
  } catch (error) {
    await recover(error, step, isAlone).catch(showProblem)
  }
}

/** The device has just made this passkey. It is told to forget it only if the service surely has not saved it. */
function afterRefusal(error: unknown, credentialId: string): unknown {
  const isSure =
    error instanceof Problem && !wasRepeated && ['dead link', 'start'].some((screen) => isOn(error, screen))
  if (!isSure) return error
  void forgetOnDevice(credentialId)
  return new Problem(
    joined(
      error.words,
      t(
        'The passkey that your device has just made was not saved. If your device still lists it, you can delete it.',
      ),
    ),
    error.next,
  )
}

async function recover(error: unknown, step: PasskeyStep, isAlone: boolean): Promise<void> {
  const next = error instanceof Problem ? error.next : undefined
  if (!(error instanceof Problem && next)) throw error
  const screen = next === 'again' ? next : next.screen
  if (screen === 'passkey saved' && settings.passkey) return location.replace('account')
  if (!['again', 'dead link', 'passkey saved'].includes(screen)) throw error
  if (isAlone && step.create && screen !== 'dead link') {
    // The link may be used up by now, so the new passkey is the way on.
    rememberWay('passkey')
    if (screen === 'again')
      return show({
        screen: 'try passkey',
        problem: joined(error.words, t('Your passkey may have been saved all the same.')),
      })
  }
  // An earlier try may have got through, and only its answer been lost.
  const found = settings.passkey ? undefined : await findSession().catch(() => undefined)
  if (found?.isNew) return arrive(found.profile?.access_token)
  if (screen === 'passkey saved') {
    forgetLink()
    return show({
      screen: isAlone ? 'try passkey' : 'start',
      status: t('Your passkey is saved. Sign in again to use it.'),
    })
  }
  const doubt =
    screen === 'again' && Boolean(step.create) && t('Your passkey may have been saved all the same.')
  // A new try needs a new challenge, and so a new signature.
  throw new Problem(joined(error.words, doubt), { screen: settings.passkey ? 'dead link' : 'start' })
}
