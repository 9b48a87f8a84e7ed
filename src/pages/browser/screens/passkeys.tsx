// The screens for passkeys and links.

import type { JSX } from 'preact'
import type { Words } from '../../../util/sentence.js'
import { allOf, joined, t, tCount } from '../../../util/sentence.js'
import type { OwnKey } from '../../shared/parts.js'
import { Action, AskForAccess, CopyButton, PublicKey } from '../../shared/parts.js'
import { anotherKeyLabel } from '../../shared/words.js'
import { acceptInvitation } from '../arrival.js'
import { link } from '../link.js'
import { usePasskey } from '../passkey.js'
import { isAtHome, settings, siteName } from '../settings.js'
import type { PasskeyStep, View } from '../state.js'
import { chooseAnotherKey } from '../ways.js'

const wayBack = (label: Words) =>
  settings.passkey ? (
    <a class="button quiet" href="account">
      {t('Back to your account')}
    </a>
  ) : (
    <Action label={label} look="quiet" onClick={chooseAnotherKey} />
  )

/** What the first screen says to someone who came by a link. */
export function wordsOfLink(): Partial<View> {
  const { npub, roles, inviter } = link.offer ?? {}
  if (npub)
    return {
      title: t('Set up your passkey'),
      lead: t('First sign in with the key {npub}. Then your device creates a passkey for it.', {
        npub: `${npub.slice(0, 12)}…${npub.slice(-6)}`,
      }),
    }
  if (!roles) return {}
  const site = siteName
  const lead = inviter
    ? t('{inviter} invites you to {site}.', { inviter, site })
    : t('This link invites you to {site}.', { site })
  const offer =
    roles.length > 0 &&
    tCount(roles.length, 'You get the role {roles}.', 'You get the roles {roles}.', { roles: allOf(roles) })
  return { title: t('You are invited'), lead: joined(lead, offer) }
}

export function invited({ key }: { key: OwnKey }): View {
  return {
    ...wordsOfLink(),
    body: [
      <PublicKey of={key} />,
      <Action label={t('Accept the invitation')} look="primary" onClick={() => acceptInvitation(key.npub)} />,
      wayBack(anotherKeyLabel(key.keyless)),
    ],
  }
}

export function passkey({ step }: { step: PasskeyStep }): View {
  return {
    title: step.get ? t('One more step') : t('Your new passkey'),
    lead: step.get
      ? t('Your passkey works only on this site, so it proves that nobody has borrowed your signature.')
      : t(
          'A passkey works only on this site, so no other site can sign in as you, even with your signature.',
        ),
    body: [
      <Action
        label={step.get ? t('Use your passkey') : t('Create a passkey')}
        look="primary"
        onClick={() => usePasskey(step)}
      />,
      step.or_get && (
        <Action label={t('Use your passkey')} onClick={() => usePasskey({ get: step.or_get })} />
      ),
      wayBack(t('Start again')),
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
    title: t('This browser cannot use passkeys'),
    lead: isSecureContext
      ? openElsewhere()
      : t('Browsers allow them only over https. Ask the site’s owner to turn that on.'),
    body: [copyLinkButton(), wayBack(t('Start again'))],
  }
}

export function needsPasskey({ npub, hasJoined }: { npub: string; hasJoined?: boolean }): View {
  const ask = t('Ask the site’s owner for a passkey link, and send them your public key.')
  const later = link.fields?.invitation ? t('Once you have the passkey, open this invitation again.') : ''
  return {
    title: hasJoined ? t('You are now a member') : t('This key needs a passkey'),
    lead: isAtHome
      ? hasJoined
        ? joined(t('Your role needs a passkey before you can sign in.'), ask)
        : joined(ask, later)
      : t('Passkeys work only at {host}. If you have none, ask the site’s owner for a passkey link.', {
          host: new URL(settings.routes).host,
        }),
    body: [
      isAtHome ? (
        <AskForAccess of={{ npub }} contact={settings.contact} />
      ) : (
        <a class="button primary" href={`${settings.routes}login`}>
          {t('Sign in there')}
        </a>
      ),
      wayBack(t('Use another key')),
    ],
  }
}

export function otherKey(): View {
  return {
    title: t('This link is for another key'),
    body: <Action label={t('Use another key')} look="primary" onClick={chooseAnotherKey} />,
  }
}

export function deadLink(): View {
  const [label, href] = settings.passkey
    ? [t('Back to your account'), 'account']
    : [t('Go to the sign-in page'), 'login']
  return {
    title: settings.passkey ? t('That did not work') : t('This link does not work'),
    body: [
      link.fields?.invitation && <p class="lead">{t('If you have accepted it before, just sign in.')}</p>,
      <a class="button primary" href={href}>
        {label}
      </a>,
      link.offer && wayBack(t('Use another key')),
    ],
  }
}
