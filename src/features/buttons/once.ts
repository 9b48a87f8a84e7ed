// For forms that make something, so that a double click or a lost answer makes it only once.

import { fingerprint, randomKey } from '../../core/sessions/secrets.js'
import { PASSKEY_FIELD } from '../../pages/form-proof.js'
import type { Visit } from '../../pages/visit.js'
import { Refusal } from '../../util/errors.js'

/** Each time a form is drawn it gets a new `once`, which tells a second press from a new one. */
export function onceOnly({ proof }: Visit): Record<string, string> {
  return { ...proof, once: randomKey() }
}

/** An id that stays the same when one form is sent again with the same answers. */
export function pressOf({ form, signIn }: Visit): string {
  const answers = [...form].filter(([name]) => name !== PASSKEY_FIELD)
  return form.get('once') ? fingerprint(`${signIn.sid} ${new URLSearchParams(answers)}`) : randomKey()
}

/** Undefined, with nothing made, if this very form has been sent before. */
export async function makeOnce<Made>(
  visit: Visit,
  rememberFor: number,
  make: () => Promise<Made>,
): Promise<Made | undefined> {
  const { store, clock } = visit.parts
  const key = `press:${pressOf(visit)}`
  const life = Math.max(1, Math.min(rememberFor, visit.signIn.record.expiresAt - clock()))
  if (!(await store.replaceRecord(key, undefined, '1', life))) return undefined
  return make().catch(async (error) => {
    const isSurelyNotMade = error instanceof Refusal && error.code !== 'unavailable'
    if (isSurelyNotMade) await store.removeRecord(key)
    throw error
  })
}
