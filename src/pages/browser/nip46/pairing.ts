export type Method = 'connect' | 'get_public_key' | 'sign_event' | 'logout'

/** A request that has been sent and not yet answered. */
export interface Call {
  method: Method
  params: string[]
  /** A reply to any of these ids answers it. */
  ids: string[]
  /** Whether the signer is known to have it. */
  isHeard?: boolean
}

/** All that a conversation with a signer needs to go on after a reload. */
export interface Pairing {
  /** Who began: the signer with its bunker link, or the page with a nostrconnect code. */
  by: 'link' | 'code'
  clientKey: string
  secret: string
  relays: string[]
  /** The key that the signer talks with, which need not be the user's. */
  signer?: string
  isConnected?: boolean
  user?: string
  call?: Call | undefined
}
