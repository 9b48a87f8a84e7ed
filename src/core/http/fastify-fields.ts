import type { FastifyInstance } from 'fastify'
import type { AddressLimit } from './address-limits.js'
import type { Parameters } from './parameters.js'
import type { Place } from './route.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Read by @fastify/cors, whose own types leave it out. */
    cors?: { origin: string }
    /** Descriptions of errors keep to RFC 6749's characters. */
    isOAuth?: boolean
  }
  interface FastifyInstance {
    /** Every route that is served. */
    routeTable: Place[]
  }

  interface FastifyRequest {
    /** Throws if the client's address is past this limit. */
    countAddress(limit: AddressLimit): Promise<void>
    parameters: Parameters | undefined
    /** The header as it was sent. */
    contentType: string | undefined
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
  for (const name of ['parameters', 'contentType', 'pubkey', 'clientId', 'action', 'outcome', 'refusal'])
    app.decorateRequest(name)
}
