// The signers that the page names. Each can finish this page's flow, as far as its source shows.

import type { JSX } from 'preact'
import { t } from '../../sentence.js'
import { settings, system } from '../settings.js'

const SIGNERS = [
  {
    name: 'Alby',
    on: 'desktop',
    what: t('a browser extension'),
    href: 'https://getalby.com/products/browser-extension',
  },
  {
    name: 'nos2x',
    on: 'desktop',
    what: t('for Chrome'),
    href: 'https://github.com/fiatjaf/nos2x#install',
  },
  {
    name: 'Amber',
    on: 'android',
    what: t('for Android'),
    href: 'https://github.com/greenart7c3/Amber/releases/latest',
  },
  // It takes no bunker link, so it needs NIP46_RELAYS.
  {
    name: 'Primal',
    on: 'android',
    what: t('for Android'),
    href: 'https://play.google.com/store/apps/details?id=net.primal.android',
    needsCode: true,
  },
  {
    name: 'Aegis',
    on: 'ios',
    what: t('for iPhone and iPad'),
    href: 'https://testflight.apple.com/join/DUzVMDMK',
  },
  { name: 'Clave', on: 'ios', what: t('for iPhone and iPad'), href: 'https://github.com/DocNR/clave' },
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
      {signers.map(({ name, what, href }, index) => (
        <a class={index === 0 ? 'button primary' : 'button'} href={href} rel="noreferrer" target="_blank">
          {t('Get {name}, {what}', { name, what })}
        </a>
      ))}
    </>
  )
}
