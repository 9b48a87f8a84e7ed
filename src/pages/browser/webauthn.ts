// The browser's passkey prompt. Binary fields travel as base64url.

import { t } from '../../util/sentence.js'
import { Problem } from './problem.js'
import type { PasskeyStep } from './state.js'

const toBytes = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (char) => char.charCodeAt(0))

const toText = (bytes: ArrayBuffer): string =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '')

/** Gives the answer as JSON, or throws a Problem that names the cause. `mayBeNew` is for a browser that has used no passkey here. */
export async function askDevice(step: PasskeyStep, mayBeNew = false): Promise<{ id: string }> {
  const credential = await prompt(step, mayBeNew)
  secondPasskey.reason = reasonForSecond(credential, step)
  return toJson(credential)
}

/** Why the passkey that answered last calls for another, if it does. */
export const secondPasskey: { reason?: 'not backed up' | 'other device' | undefined } = {}
const FLAGS_AT = 32
const IS_BACKED_UP = 0x10

function reasonForSecond(
  { authenticatorAttachment, response }: PublicKeyCredential,
  step: PasskeyStep,
): typeof secondPasskey.reason {
  if (step.get) return authenticatorAttachment === 'cross-platform' ? 'other device' : undefined
  try {
    const flags =
      new Uint8Array((response as AuthenticatorAttestationResponse).getAuthenticatorData())[FLAGS_AT] ?? 0
    return flags & IS_BACKED_UP ? undefined : 'not backed up'
  } catch {
    return 'not backed up'
  }
}

/** Asks the device to drop a passkey that would never work. Only some browsers can. */
export async function forgetOnDevice(credentialId: string): Promise<void> {
  await Reflect.get(PublicKeyCredential, 'signalUnknownCredential')
    ?.call(PublicKeyCredential, { rpId: location.hostname, credentialId })
    .catch(() => {})
}

async function prompt(step: PasskeyStep, mayBeNew: boolean): Promise<PublicKeyCredential> {
  // Written out, since the browsers' own parse...FromJSON is too new for many phones.
  const { get, create } = JSON.parse(JSON.stringify(step), (name, value) => {
    if (name === 'challenge') return toBytes(value)
    return value?.id && name !== 'rp' ? { ...value, id: toBytes(value.id) } : value
  })
  try {
    const { credentials } = navigator
    return (await (get
      ? credentials.get({ publicKey: get })
      : credentials.create({ publicKey: create }))) as PublicKeyCredential
  } catch (error) {
    const { name, message } = error as Error
    // Chrome says so only in its message.
    if (/certificate/i.test(message))
      throw new Problem(
        t(
          'Your browser does not trust this site’s certificate, so it allows no passkey here. Tell the site’s owner.',
        ),
      )
    if (/permissions? policy|feature is not enabled/i.test(message))
      throw new Problem(
        t(
          'A proxy in front of this site forbids passkeys, with its Permissions-Policy header. Tell the site’s owner.',
        ),
      )
    // The web view inside a messenger or a mail app often has the functions, and refuses to run them.
    if (name === 'NotSupportedError' || (name === 'NotAllowedError' && /; wv\)/.test(navigator.userAgent)))
      throw new Problem('', { screen: 'no passkeys' })
    if (name === 'SecurityError')
      throw new Problem(
        t('Browsers allow no passkey at this address. Ask the site’s owner to run “nostr-auth doctor”.'),
      )
    if (name === 'InvalidStateError' && step.or_get)
      throw new Problem(t('This device already has one of your passkeys, so it needs no new one.'), {
        screen: 'passkey',
        step: { get: step.or_get },
      })
    if (name === 'InvalidStateError')
      throw new Problem(
        t('This device already has one of your passkeys. Sign in with that, or choose another device.'),
      )
    if (get && !get.allowCredentials?.length && mayBeNew)
      throw new Problem(
        t(
          'No passkey was used. If you are new here, you need an invitation link to join. If you are a member, try again.',
        ),
      )
    throw new Problem(
      get
        ? t(
            'No passkey was used. Try again. If you have lost yours, ask the site’s owner for a link to make a new one.',
          )
        : t(
            'No passkey was created. Try again, with a device or security key that has a PIN or screen lock.',
          ),
    )
  }
}

function toJson({ id, type, response }: PublicKeyCredential): { id: string } & Record<string, unknown> {
  const fields = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature'].flatMap((name) =>
    Reflect.get(response, name) ? [[name, toText(Reflect.get(response, name))]] : [],
  )
  return {
    id,
    rawId: id,
    type,
    response: { ...Object.fromEntries(fields), transports: transportsOf(response) },
  }
}

/** They are only a hint, and some providers throw when they are asked. */
function transportsOf(response: AuthenticatorResponse): string[] | undefined {
  try {
    return (response as AuthenticatorAttestationResponse).getTransports()
  } catch {
    return undefined
  }
}
