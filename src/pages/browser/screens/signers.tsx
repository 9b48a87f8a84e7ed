// The screens on the way to a signature.

import type { JSX } from 'preact'
import type { Words } from '../../../util/sentence.js'
import { joined, t } from '../../../util/sentence.js'
import { Action, CopyButton, QrCode } from '../../shared/parts.js'
import { lastWayUsed, usualSigner } from '../last-way.js'
import { secretKeyWarning } from '../nip46/bunker-link.js'
import { showProblem } from '../problems.js'
import { isTouchDevice, system } from '../settings.js'
import { goTo } from '../sign-in.js'
import type { Messages, View } from '../state.js'
import { chooseApp, chooseExtension, connectBunker } from '../ways.js'
import { SignerLinks } from './signer-links.js'

export const back = (label: Words = t('Back')) => (
  <Action label={label} look="quiet" onClick={() => goTo({ screen: 'start' })} />
)

/** `isFirst` is false where another button is the main one. */
export function signerButtons(isFirst: boolean): JSX.Element[] {
  const ways = [
    { label: t('Sign in with Nostr'), onClick: chooseExtension },
    { label: t('Use a signer app'), onClick: chooseApp },
  ]
  if ((lastWayUsed === 'passkey' ? usualSigner : (lastWayUsed ?? usualSigner)) === 'app') ways.reverse()
  return ways.map((way, index) => <Action {...way} look={index === 0 && isFirst ? 'primary' : undefined} />)
}

export const signerHelp = (): JSX.Element[] => [
  <p class="hint">{t('“Sign in with Nostr” needs a browser extension.')}</p>,
  <Action label={t('New to Nostr?')} look="quiet" onClick={() => goTo({ screen: 'help' })} />,
]

export function withSigner({ mayRetry }: Messages): View {
  return {
    lead: t('No password needed. Your secret key stays with your signer.'),
    body: [signerButtons(!mayRetry), signerHelp()],
  }
}

export function help(): View {
  const next =
    system === 'desktop'
      ? t('Install one, let it make a key for you, then reload this page and press “Sign in with Nostr”.')
      : t('Install one, let it make a key for you, then come back and press “Use a signer app”.')
  return {
    title: t('New to Nostr?'),
    lead: joined(
      t(
        'On Nostr your account is a secret key that only you have. A signer is an app that keeps this key, and proves to sites that it is yours without showing it to them.',
      ),
      next,
    ),
    body: [<SignerLinks />, back()],
  }
}

export function noExtension(): View {
  const isComputer = system === 'desktop'
  return {
    body: [
      <p class="lead">
        {isComputer
          ? t('Install one and reload this page, or use a signer app on your phone.')
          : t('On a phone, use a signer app.')}
      </p>,
      isComputer && <SignerLinks />,
      <Action label={t('Use a signer app')} look={isComputer ? undefined : 'primary'} onClick={chooseApp} />,
      back(),
    ],
  }
}

export function code({ uri, modules }: { uri: string; modules: boolean[][] }): View {
  // Aegis, the signer for iOS, does not open nostrconnect: links.
  const main = !isTouchDevice ? 'scan' : system === 'ios' ? 'copy' : 'open'
  const open = (
    <a class={main === 'open' ? 'button primary' : 'button quiet'} href={uri}>
      {t('Open your signer app')}
    </a>
  )
  const copy = (
    <CopyButton text={uri} label={t('Copy link')} class={main === 'copy' ? 'primary' : undefined} />
  )
  const qr = <QrCode modules={modules} label={t('QR code for your signer app')} />
  const leads = {
    scan: t('Scan this code with your signer app, and approve there.'),
    copy: t('Copy the link, add it as an application in your signer app, approve, then come back here.'),
    open: t('Open your signer app, approve there, then come back here.'),
  }
  return {
    title: t('Connect your signer app'),
    lead: leads[main],
    body: [
      { scan: [qr, copy, open], copy: [copy, open], open: [open, copy] }[main],
      main !== 'scan' && <div class="tablet-only">{qr}</div>,
      main === 'copy' && (
        <p class="hint">
          {t('If nothing happens when you come back, or you use Clave, paste a bunker link instead.')}
        </p>
      ),
      <Action label={t('Paste a bunker link')} look="quiet" onClick={() => goTo({ screen: 'bunker' })} />,
      back(),
      <SignerLinks kind="app" />,
    ],
  }
}

export function bunker(): View {
  function eraseSecretKey({ currentTarget: field }: { currentTarget: HTMLInputElement }): void {
    const warning = secretKeyWarning(field.value)
    if (!warning) return
    field.value = ''
    showProblem(warning)
  }
  function submit(event: Event): void {
    event.preventDefault()
    const { value } = document.getElementById('bunker') as HTMLInputElement
    // Keeps the warning on show when Enter follows a pasted secret key.
    if (value || !document.querySelector('[role=alert]')?.textContent) connectBunker(value)
  }
  return {
    title: t('Connect your signer app'),
    lead: t('In your signer app, add an application and copy the bunker link that it makes.'),
    body: [
      <form onSubmit={submit}>
        <label for="bunker">{t("Paste your signer's bunker link")}</label>
        <input
          id="bunker"
          placeholder="bunker://…"
          autocomplete="off"
          autocapitalize="none"
          spellcheck={false}
          onInput={eraseSecretKey}
        />
        <button type="submit" class="primary">
          {t('Connect')}
        </button>
      </form>,
      back(),
      <SignerLinks kind="bunker" />,
    ],
  }
}

export function waiting({ approvalUrl }: { approvalUrl?: string | undefined }): View {
  return {
    title: t('Waiting for your signer'),
    body: [
      approvalUrl && (
        <a class="button primary" href={approvalUrl} rel="noreferrer" target="_blank">
          {t('Open the approval page')}
        </a>
      ),
      back(t('Cancel')),
    ],
  }
}
