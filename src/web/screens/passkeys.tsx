// The screens for passkeys and links.

import type { JSX } from 'preact'
import type { Words } from '../../sentence.js'
import { t } from '../../sentence.js'
import type { OwnKey } from '../../ui/parts.js'
import { Action, AskForAccess, CopyButton, PublicKey } from '../../ui/parts.js'
import { acceptInvitation } from '../arrival.js'
import { link } from '../link.js'
import { usePasskey } from '../passkey.js'
import { isAtHome, settings, siteName } from '../settings.js'
import type { PasskeyStep, View } from '../state.js'
import { chooseAnotherKey } from '../ways.js'

const wayBack = (label: string) =>
  settings.passkey ? (
    <a class="button quiet" href="account">
      Back to your account
    </a>
  ) : (
    <Action label={label} look="quiet" onClick={chooseAnotherKey} />
  )

/** What the first screen says to someone who came by a link. */
export function wordsOfLink(): Partial<View> {
  const { npub, roles, inviter } = link.offer ?? {}
  if (npub)
    return {
      title: 'Set up your passkey',
      lead: `First sign in with the key ${npub.slice(0, 12)}…${npub.slice(-6)}. Then your device creates a passkey for it.`,
    }
  if (!roles) return {}
  const as = roles.length > 0 ? `, with the role${roles.length > 1 ? 's' : ''} ${roles.join(', ')}` : ''
  return {
    title: 'You are invited',
    lead: `${inviter ? `${inviter} invites you` : 'This link invites you'} to ${siteName}${as}.`,
  }
}

export function invited({ key }: { key: OwnKey }): View {
  return {
    ...wordsOfLink(),
    body: [
      <PublicKey of={key} />,
      <Action label="Accept the invitation" look="primary" onClick={() => acceptInvitation(key.npub)} />,
      wayBack('Use another key'),
    ],
  }
}

export function passkey({ step }: { step: PasskeyStep }): View {
  return {
    title: step.get ? 'One more step' : 'Your new passkey',
    lead: step.get
      ? 'Your passkey works only on this site, so it proves that nobody has borrowed your signature.'
      : 'A passkey works only on this site, so no other site can sign in as you, even with your signature.',
    body: [
      <Action
        label={step.get ? 'Use your passkey' : 'Create a passkey'}
        look="primary"
        onClick={() => usePasskey(step)}
      />,
      step.or_get && <Action label="Use your passkey" onClick={() => usePasskey({ get: step.or_get })} />,
      wayBack('Start again'),
    ],
  }
}

export const openElsewhere = (): Words =>
  t('Copy this page’s link, and open it in a current Safari, Chrome or Firefox.')
export const copyLinkButton = (): JSX.Element => (
  <CopyButton text={location.href} label={t('Copy link')} class="primary" />
)

export function noPasskeys(): View {
  return {
    title: 'This browser cannot use passkeys',
    lead: isSecureContext
      ? openElsewhere()
      : 'Browsers allow them only over https. Ask the site’s owner to turn that on.',
    body: [copyLinkButton(), wayBack('Start again')],
  }
}

export function needsPasskey({ npub, hasJoined }: { npub: string; hasJoined?: boolean }): View {
  const ask = 'Ask the site’s owner for a passkey link, and send them your public key.'
  const later = link.fields?.invitation ? ' Once you have the passkey, open this invitation again.' : ''
  return {
    title: hasJoined ? 'You are now a member' : 'This key needs a passkey',
    lead: isAtHome
      ? hasJoined
        ? `Your role needs a passkey before you can sign in. ${ask}`
        : ask + later
      : `Passkeys work only at ${new URL(settings.routes).host}. If you have none, ask the site’s owner for a passkey link.`,
    body: [
      isAtHome ? (
        <AskForAccess of={{ npub }} contact={settings.contact} />
      ) : (
        <a class="button primary" href={`${settings.routes}login`}>
          Sign in there
        </a>
      ),
      wayBack('Use another key'),
    ],
  }
}

export function otherKey(): View {
  return {
    title: 'This link is for another key',
    body: <Action label="Use another key" look="primary" onClick={chooseAnotherKey} />,
  }
}

export function deadLink(): View {
  const [label, href] = settings.passkey
    ? ['Back to your account', 'account']
    : ['Go to the sign-in page', 'login']
  return {
    title: settings.passkey ? 'That did not work' : 'This link does not work',
    body: [
      link.fields?.invitation && <p class="lead">If you have accepted it before, just sign in.</p>,
      <a class="button primary" href={href}>
        {label}
      </a>,
      link.offer && wayBack('Use another key'),
    ],
  }
}
