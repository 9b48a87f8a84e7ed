// What a route is. Each one says who may call it, and its handler gets a caller who has already been authenticated.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { OAuthClient } from '../access.js'
import type { Core } from '../core.js'
import type { Caller, Verdict } from '../sessions/authenticate.js'
import type { Claimant } from './callers.js'

/** Who may call a route, and what the handler learns of them. */
export interface Callers {
  /** The request needs no credential, or the handler authenticates the one that it carries. */
  anyone: undefined
  /** Whoever holds a session, even one that opens nothing. They may only sign out. */
  holder: Verdict
  /** Someone who is let in. */
  user: Caller
}

/** The callers of the core's routes. A holder or a user sends a Bearer token or a cookie. */
export interface ApiCallers extends Callers {
  /** Whoever calls an OAuth route, with the client that they have proved to be, if any. */
  client: Claimant
  /** Whoever has one of API_KEYS. A client with a secret passes too, where the route `takesClients`. */
  backend: OAuthClient | undefined
}

export type Who = keyof ApiCallers

export interface RequestContext {
  parts: Core
  request: FastifyRequest
  reply: FastifyReply
}

export interface Call<W extends Who = Who> extends RequestContext {
  caller: ApiCallers[W]
}

export type Method = 'GET' | 'POST' | 'PUT' | 'DELETE' | 'OPTIONS'

export interface Place {
  method: Method | Method[]
  /** Under /auth/nostr/, unless it starts with a slash. */
  path: string
  /** The message of the line that each request writes to the log. */
  logs?: string
  /** With "oauth", descriptions of errors keep to RFC 6749's characters. */
  refusals?: string
  /** Whether a page at any origin may read the answer. */
  isPublic?: true
  /** Set where a GET makes or uses up a code, which a HEAD must not. */
  hasNoHead?: true
}

export type Route = Place & { takesClients?: true } & {
    [W in Who]: { who: W; handle(call: Call<W>): unknown }
  }[Who]
