// From one state to one screen.

import type { JSX } from 'preact'
import type { Words } from '../../../util/sentence.js'
import { t } from '../../../util/sentence.js'
import { Heading } from '../../shared/parts.js'
import { settings, siteName } from '../settings.js'
import { signAgain } from '../sign-in.js'
import type { State, View } from '../state.js'
import { join, ownAccount, ownKey, start, tryPasskey } from './keyless.js'
import { leaving, offline, otherTab, signedIn, signOutEverywhere } from './outcomes.js'
import { deadLink, invited, needsPasskey, noPasskeys, otherKey, passkey } from './passkeys.js'
import { refused } from './refused.js'
import { bunker, code, help, noExtension, waiting } from './signers.js'

const isAppsOwnPage = settings.host !== undefined && settings.host !== location.host
const hasRedirect = new URLSearchParams(location.search).has('redirect')
const appName = (): string | undefined =>
  settings.app ??
  (!settings.standsIn && (isAppsOwnPage || (hasRedirect && !settings.name)) ? siteName : undefined)

const BEFORE_THE_APP = ['start', 'refused', 'needs passkey']

export function titleOfSite(): Words {
  return appName() ? t('Sign in to {app}', { app: appName() }) : siteName
}

function viewOf(state: State): View {
  switch (state.screen) {
    case 'start':
    case 'passkey saved':
      return start(state)
    case 'join':
      return join()
    case 'own key':
      return ownKey(state)
    case 'own account':
      return ownAccount(state)
    case 'try passkey':
      return tryPasskey()
    case 'offline':
      return offline()
    case 'loading':
      return { body: null }
    case 'help':
      return help()
    case 'no extension':
      return noExtension()
    case 'code':
      return code(state)
    case 'bunker':
      return bunker()
    case 'waiting':
      return waiting(state)
    case 'passkey':
      return passkey(state)
    case 'no passkeys':
      return noPasskeys()
    case 'needs passkey':
      return needsPasskey(state)
    case 'invited':
      return invited(state)
    case 'dead link':
      return deadLink()
    case 'refused':
      return refused(state)
    case 'signed in':
      return signedIn(state)
    case 'sign out everywhere':
      return signOutEverywhere(state)
    case 'other tab':
      return otherTab()
    case 'other key':
      return otherKey()
    case 'leaving':
      return leaving(state)
  }
}

export function Page({ state }: { state: State }): JSX.Element {
  const { title, lead, body } = viewOf(state)
  const host = settings.host ?? location.host
  const operator = settings.app && settings.name ? `${settings.name} (${host})` : host
  return (
    <>
      <Heading title={title ?? titleOfSite()}>
        {appName() && !title && <p class="hint">{t('This sign-in is run by {operator}', { operator })}</p>}
        {title && <p class="hint">{siteName}</p>}
      </Heading>
      {/* These stay in the page while empty, or screen readers miss their first message. */}
      <p role="status" class="note">
        {state.status}
      </p>
      <p role="alert" class="note problem">
        {state.problem}
      </p>
      {lead && !state.status && !state.problem && <p class="lead">{lead}</p>}
      {state.mayRetry && (
        <button type="button" class="primary" onClick={signAgain}>
          {t('Sign again')}
        </button>
      )}
      <div key={state.screen}>{body}</div>
      {settings.backToApp && BEFORE_THE_APP.includes(state.screen) && (
        <a class="button quiet" href={settings.backToApp}>
          {t('Back to {app}', { app: settings.app })}
        </a>
      )}
      {!settings.hasSessions && (
        <p class="hint">
          {t(
            'Sessions are turned off here. Signing in sets no cookie, so it will not open a protected page.',
          )}
        </p>
      )}
    </>
  )
}
