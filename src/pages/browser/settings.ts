import type { PageSettings } from '../shared/parts.js'

export const main = document.querySelector('main') as HTMLElement
export const settings: PageSettings = JSON.parse(main.dataset.settings ?? '')

/** What signers and headings call this site. */
export const siteName: string = settings.name ?? location.hostname

export const isTouchDevice: boolean = matchMedia('(pointer: coarse)').matches

function findSystem(): 'android' | 'ios' | 'desktop' {
  if (/Android/.test(navigator.userAgent)) return 'android'
  // An iPad calls itself a Macintosh.
  return isTouchDevice && /iPhone|iPad|Macintosh/.test(navigator.userAgent) ? 'ios' : 'desktop'
}

export const system = findSystem()

/** Whether this page is under PUBLIC_URL, where passkeys and the account page work. */
export const isAtHome: boolean = new URL('.', location.href).href === settings.routes
