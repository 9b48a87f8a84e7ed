import type { FastifyInstance } from 'fastify'
import type { WaysOn } from '../../pages/refusal-page.js'
import type { Theme } from '../../pages/theme.js'
import type { AddressLimit } from './address-limits.js'
import type { Parameters } from './parameters.js'
import type { Route } from './route.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Read by @fastify/cors, whose own types leave it out. */
    cors?: { origin: string }
    /** Descriptions of errors keep to RFC 6749's characters. */
    isOAuth?: boolean
  }
  interface FastifyInstance {
    /** What every page may show. */
    site: { name: string; contactUrl: string | undefined; theme: Theme; isKeyless(pubkey: string): boolean }
    routeTable: readonly Route[]
  }

  interface FastifyRequest {
    /** Throws if the client's address is past this limit. */
    countAddress(kind: AddressLimit): Promise<void>
    /** Set when a person will see the answer, so that a refusal is a page. */
    waysOn: WaysOn | undefined
    parameters: Parameters | undefined

    /** Goes into the refusal of a key that has signed, and may now ask to join. */
    ticket: string | undefined
    // The rest is for the log.
    /** Set once a signature or a token has proved it. */
    pubkey: string | undefined
    clientId: string | undefined
    /** In place of the route's usual one. */
    action: string | undefined
    /** In place of "ok" or the error's code, for an answer that is only a step on the way. */
    outcome: string | undefined
    refusal: { code: string; message: string } | undefined
  }
}

export function addRequestFields(app: FastifyInstance): void {
  for (const name of ['waysOn', 'parameters', 'ticket', 'pubkey', 'clientId', 'action', 'outcome', 'refusal'])
    app.decorateRequest(name)
}
