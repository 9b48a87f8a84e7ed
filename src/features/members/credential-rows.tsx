// A key's devices and passkeys, as its owner and its managers see them.

import Bowser from 'bowser'
import type { ComponentChildren, JSX } from 'preact'
import { isInForce } from '../../core/sessions/authenticate.js'
import type { Session } from '../../core/sessions/kinds.js'
import { deviceOf, devicesOf, parseSessionId } from '../../core/sessions/kinds.js'
import { When } from '../../pages/form-parts.js'
import type { Visit } from '../../pages/visit.js'
import type { Passkey } from '../../roster/roster.js'
import type { Words } from '../../util/sentence.js'
import { allOf, joined, t } from '../../util/sentence.js'

const KNOWN_BROWSERS = Object.values(Bowser.BROWSER_MAP)
const MAX_DEVICES = 100

/** `buttonsFor` gives what can be done with a device. */
export function deviceRows(
  { parts, signIn }: Visit,
  all: Session[],
  buttonsFor?: (id: string) => JSX.Element,
): JSX.Element[] {
  return devicesOf(all)
    .slice(0, MAX_DEVICES)
    .map(([id, sessions]) => {
      const login = sessions.filter(({ sid }) => !parseSessionId(sid).app).at(-1)
      const { record } = login ?? (sessions.at(-1) as Session)
      const began = record.beganAt ?? record.signedInAt ?? record.client?.authTime
      const apps = sessions
        .filter(({ kind }) => kind !== 'sign-in')
        .map(({ record: { client, origin, aud } }) =>
          client
            ? (parts.clients.get(client.id)?.name ?? client.id)
            : (parts.apps.get(origin ?? aud)?.name ?? URL.parse(origin ?? aud)?.host ?? aud),
        )
      return (
        <li>
          <div>
            <h3>
              {nameOf(login)} {id === deviceOf(signIn) && <span class="tag good">{t('This browser')}</span>}
            </h3>
            <p class="hint">
              {joined(
                began
                  ? t('Began {when}.', { when: <When at={began} /> })
                  : t('Ends {when}.', { when: <When at={record.expiresAt} /> }),
                record.passkey && t('It was opened with a passkey.'),
                !sessions.some((session) => isInForce(parts, session)) && t('It no longer opens anything.'),
              )}
            </p>
            {apps.length > 0 && <p class="hint">{t('Apps: {apps}', { apps: allOf([...new Set(apps)]) })}</p>}
          </div>
          {buttonsFor?.(id)}
        </li>
      )
    })
}

/** Only names that the library knows are shown. For others it would repeat the client's own text. */
function nameOf(login: Session | undefined): Words {
  if (!login) return t('An app that stays signed in')
  const { agent, cookie } = login.record
  if (!cookie) return t('A program')
  const { browser, os } = Bowser.parse(agent || 'unknown')
  const name = KNOWN_BROWSERS.find((known) => known === browser.name) ?? t('A browser')
  return os.name ? t('{browser} on {system}', { browser: name, system: os.name }) : name
}

export function passkeyRows(
  { parts, signIn }: Visit,
  pubkey: string,
  buttonsFor: (id: string) => ComponentChildren,
): JSX.Element[] {
  return parts.policy.passkeysOf(pubkey).map((passkey) => (
    <li>
      <div>
        <h3>
          <bdi>{nameOfPasskey(passkey)}</bdi>{' '}
          {passkey.id === signIn.record.passkey && <span class="tag good">{t('Used for this sign-in')}</span>}
        </h3>
        <p class="hint">
          {joined(placeOf(passkey), t('Added {when}.', { when: <When at={passkey.created_at * 1000} /> }))}
        </p>
      </div>
      {buttonsFor(passkey.id)}
    </li>
  ))
}

/** The start of its id tells it from the key's other passkeys, and is what "passkeys list" shows too. */
export function nameOfPasskey({ id, name }: Passkey): Words {
  return name ?? t('Passkey {id}', { id: id.slice(0, 4) })
}

function placeOf({ transports }: Passkey): Words {
  if (transports.includes('internal') || transports.includes('hybrid')) return t('On a phone or computer.')
  return transports.length > 0 ? t('On a security key.') : ''
}
