// The page shows one state. A message is part of the state, so it leaves with its screen.

import type { ComponentChildren } from 'preact'
import type { Words } from '../../util/sentence.js'
import type { OwnKey, Tile } from '../shared/parts.js'

export interface Profile extends OwnKey {
  name?: string
  roles: string[]
  is_manager?: boolean
  apps?: Tile[]
  untold_apps?: string[]
  personal_tokens?: string[]
  access_token?: string
}

/** What a screen is drawn as. */
export interface View {
  /** By default, the site's. */
  title?: Words
  /** What to do here. A message replaces it, so that the main action stays in view. */
  lead?: Words | undefined
  body: ComponentChildren
}

/** The options for one of the browser's two calls, as JSON. */
export interface PasskeyStep {
  get?: object
  create?: object
  /** In place of creating one, for a device that has one of the key's passkeys. */
  or_get?: object
  /** The credential ids that stop working once the new one is saved. */
  replaces?: string[]
}

export type Screen =
  | {
      screen:
        | 'start'
        | 'loading'
        | 'help'
        | 'no extension'
        | 'bunker'
        | 'no passkeys'
        | 'dead link'
        | 'other tab'
        | 'other key'
        | 'passkey saved'
        | 'join'
        | 'own key'
        | 'own account'
        | 'try passkey'
        | 'offline'
    }
  | { screen: 'passkey'; step: PasskeyStep }
  | { screen: 'invited'; key: OwnKey }
  | { screen: 'needs passkey'; npub: string; hasJoined?: boolean }
  | { screen: 'code'; uri: string; modules: boolean[][] }
  | { screen: 'waiting'; approvalUrl?: string | undefined }
  | { screen: 'refused'; key: OwnKey; ticket?: string | undefined; hasAsked?: true }
  | { screen: 'signed in'; profile: Profile; redirect?: string | undefined }
  | { screen: 'sign out everywhere'; profile: Profile }
  /** With no `redirect`, the way on is to ask for this URL again. */
  | { screen: 'leaving'; redirect?: string | undefined }

export interface Messages {
  status?: Words | undefined
  problem?: Words | undefined
  /** Whether "Sign again" is offered. */
  mayRetry?: boolean | undefined
}

export type State = Screen & Messages

export let state: State = { screen: 'start' }
let draw = (): void => {}

export function show(next: State): void {
  state = next
  draw()
}

/** Keeps the screen, and replaces all its messages. */
export function say({ status, problem, mayRetry }: Messages): void {
  show({ ...state, status, problem, mayRetry })
}

export function drawWith(render: () => void): void {
  draw = render
  draw()
}

export interface Draft {
  kind: number
  created_at: number
  tags: string[][]
  content: string
}

/** An extension or a remote signer. It fails with a Problem. */
export interface Signer {
  /** What the page says while it waits for this signer. */
  request: Words
  sign(draft: Draft): Promise<object>
  close?(): Promise<void>
}

/** A second press is ignored while the first is still at work. */
export function oneAtATime<Args extends unknown[]>(
  work: (...args: Args) => Promise<void>,
): (...args: Args) => Promise<void> {
  let running: Promise<void> | undefined
  return (...args) => {
    running ??= work(...args).finally(() => (running = undefined))
    return running
  }
}
