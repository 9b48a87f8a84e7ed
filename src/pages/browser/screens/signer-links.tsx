// The signers that the page names. Each can finish this page's flow, as far as its source shows.

import type { JSX } from 'preact'
import { t } from '../../../util/sentence.js'
import { settings, system } from '../settings.js'

const SIGNERS = [
  {
    name: 'Alby',
    on: 'desktop',
    label: t('Get {name}, a browser extension', { name: 'Alby' }),
    href: 'https://getalby.com/products/browser-extension',
  },
  {
    name: 'nos2x',
    on: 'desktop',
    label: t('Get {name}, for Chrome', { name: 'nos2x' }),
    href: 'https://github.com/fiatjaf/nos2x#install',
  },
  {
    name: 'Amber',
    on: 'android',
    label: t('Get {name}, for Android', { name: 'Amber' }),
    href: 'https://github.com/greenart7c3/Amber/releases/latest',
  },
  // It takes no bunker link, so it needs NIP46_RELAYS.
  {
    name: 'Primal',
    on: 'android',
    label: t('Get {name}, for Android', { name: 'Primal' }),
    href: 'https://play.google.com/store/apps/details?id=net.primal.android',
    needsCode: true,
  },
  {
    name: 'Aegis',
    on: 'ios',
    label: t('Get {name}, for iPhone and iPad', { name: 'Aegis' }),
    href: 'https://testflight.apple.com/join/DUzVMDMK',
  },
  {
    name: 'Clave',
    on: 'ios',
    label: t('Get {name}, for iPhone and iPad', { name: 'Clave' }),
    href: 'https://github.com/DocNR/clave',
  },
]

/** Those for this device. A computer can also use a phone's app. */
export function SignerLinks({ kind }: { kind?: 'app' | 'bunker' }): JSX.Element {
  const hasCode = settings.relays.length > 0 && kind !== 'bunker'
  const fits = (on: string): boolean => (system === 'desktop' && kind ? on !== 'desktop' : on === system)
  const signers = SIGNERS.filter(({ on, needsCode }) => fits(on) && (hasCode || !needsCode))
  if (kind) {
    const links = signers.map(({ name, href }, index) => [
      index > 0 && ', ',
      <a href={href} rel="noreferrer" target="_blank">
        {name}
      </a>,
    ])
    return <p class="hint">{t('Signer apps: {links}', { links })}</p>
  }
  return (
    <>
      {signers.map(({ label, href }, index) => (
        <a class={index === 0 ? 'button primary' : 'button'} href={href} rel="noreferrer" target="_blank">
          {label}
        </a>
      ))}
    </>
  )
}
