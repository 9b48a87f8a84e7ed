// The rate limits of features. The core's own are in core/http.

import type { CoreConfig } from './core/config/config.js'
import type { AddressLimit } from './core/http/address-limits.js'
import type { Limit } from './core/http/key-limits.js'
import { keyLimit } from './core/http/key-limits.js'

/** Far above what a person does, even in an app that renews its sign-in silently. */
const codesPerApp = ({ rateLimitPubkey }: CoreConfig): number => Math.max(300, rateLimitPubkey * 10)

export const SIGNED_REQUESTS: AddressLimit = { name: 'signed', what: 'signed requests' }
export const PASSKEY_REQUESTS: AddressLimit = {
  name: 'passkey',
  what: 'requests for passkeys and invitations',
}
/** A room full of people may join from one address, with three requests each. */
export const INVITED_REQUESTS: AddressLimit = {
  name: 'invited',
  what: 'requests with an invitation',
  max: (config) => 10 * config.rateLimitIp,
}
/** More than the prompts that can be asked for, so that nobody is refused after their device has made a passkey. */
export const NEW_PASSKEYS: AddressLimit = {
  name: 'new-passkey',
  what: 'new passkeys',
  max: (config) => 20 * config.rateLimitIp,
}
/** Twice what one app may ask for, so that one app's redirect loop leaves the others room. */
export const APP_SIGN_INS: AddressLimit = {
  name: 'code-ip',
  what: 'sign-ins to apps',
  max: (config) => 2 * Math.max(config.rateLimitIp, codesPerApp(config)),
}

/** For one browser and one app, so that a redirect loop harms no other. */
export function codeLimit(config: CoreConfig, browserAndApp: string): Limit | undefined {
  return keyLimit(
    config,
    `code:${browserAndApp}`,
    config.rateLimitPubkey && codesPerApp(config),
    'sign-ins to this app',
  )
}
