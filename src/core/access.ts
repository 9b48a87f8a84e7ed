// All that the core asks about who may enter. The whole service answers from its access policy. Alone, the core lets
// every key in.

import { parseUrl } from '../util/text.js'
import type { CoreConfig } from './config/config.js'

export type Roles = readonly string[]

export type Claims = Record<string, unknown>

/** What everyone has who is let in. */
export const BASE_ROLES: Roles = ['user']

/** By origin, the base URLs that a user may sign. PUBLIC_URL comes first. */
export type Origins = ReadonlyMap<string, readonly string[]>

/** How a key stands at this moment. */
export interface Account {
  /** Undefined if it is not let in. */
  roles: Roles | undefined
  /** Whether its signature alone opens nothing. */
  needsPasskey: boolean
  passkeys: readonly { id: string }[]
  /** Set if its sign-ins prove a passkey, and no Nostr key. */
  keyless: true | undefined
  /** The second that no token may outlast. */
  endsAt: number | undefined
  /** Set if it is refused because that second has passed. */
  hasEnded?: boolean
}

/** An OAuth client. */
export interface OAuthClient {
  id: string
  /** Undefined for a public client. */
  secret: string | undefined
  /** The `aud` of its access tokens. */
  audience: string
}

/** A long-lived token for one app. */
export interface AppToken {
  id: string
  /** The one origin where it works. */
  app: string
  expires_at: number
  /** The passkey that its owner used to make it. */
  passkey?: string | undefined
  by_operator?: true | undefined
}

export type HookReason = 'login' | 'refresh' | 'use'

/** A key that has proved itself and is let in, with the roles that it has so far. */
export interface HookQuestion {
  pubkey: string
  roles: Roles
  keyless: true | undefined
}

export interface HookAnswer {
  isRefused: boolean
  /** Why it is refused, in the backend's words. */
  message?: string | undefined
  /** The question's roles, and those that the hook adds. */
  roles: Roles
  claims?: Claims | undefined
}

/** A backend that has the last word on who gets in, and adds its own roles and claims. */
export interface Hook {
  cached(question: HookQuestion): HookAnswer | undefined
  /** Rejects with the refusal "unavailable" unless the backend plainly says yes or no. */
  ask(question: HookQuestion, reason: HookReason): Promise<HookAnswer>
  /** Whether that answer was given to this very question. */
  answers(answer: HookAnswer, question: HookQuestion): boolean
}

/** It is asked at every use of a credential, so a change reaches open sessions. */
export interface Access {
  hook?: Hook | undefined
  accountOf(pubkey: string): Account
  /** Whether the operator chose this key. Anyone can make unlisted keys, so those share a limited part of the store. */
  isListed(pubkey: string): boolean
  /** Whether this text is a user's public key, and so no secret. */
  isKnownKey(text: string): boolean
  /** Throws if the answers may be out of date, since a newer one could refuse any key. */
  requireCurrent(): void
  origins(): Origins
  /** Roles of which the app with this origin or client id needs one, if these have none of them. */
  missingRoles(app: string, held: Roles): Roles | undefined
  /** Roles of which an app that has this audience needs one, if these have none of them. */
  missingRolesFor(audience: string, held: Roles): Roles | undefined
  client(id: string | undefined): OAuthClient | undefined
  /** Whether a public client's pages are at this origin. */
  isClientOrigin(origin: string): boolean
  personalToken(hash: string): { pubkey: string; token: AppToken } | undefined
  mayHoldToken(pubkey: string): boolean
}

export function openToAll({ ownUrls, appUrls }: CoreConfig): Access {
  const origins = byOrigin(new Set([...ownUrls, ...appUrls]), (url) => url)
  return {
    accountOf: () => ({
      roles: BASE_ROLES,
      needsPasskey: false,
      passkeys: [],
      keyless: undefined,
      endsAt: undefined,
    }),
    isListed: () => false,
    isKnownKey: () => false,
    requireCurrent() {},
    origins: () => origins,
    missingRoles: () => undefined,
    missingRolesFor: () => undefined,
    client: () => undefined,
    isClientOrigin: () => false,
    personalToken: () => undefined,
    mayHoldToken: () => false,
  }
}

export function hasAny(roles: Roles | undefined, wanted: Roles): boolean {
  return wanted.some((role) => roles?.includes(role))
}

export function byOrigin<Item>(items: Iterable<Item>, urlOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) {
    const { origin } = new URL(urlOf(item))
    groups.set(origin, [...(groups.get(origin) ?? []), item])
  }
  return groups
}

/** The base URLs on the origin of a URL that anyone may have sent. */
export function basesNear(origins: Origins, url: string): readonly string[] {
  return origins.get(parseUrl(url)?.origin ?? '') ?? []
}
