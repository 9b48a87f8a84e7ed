// A feature's route. It adds callers and conditions to those of the core.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { AddressLimit } from './core/http/address-limits.js'
import type * as core from './core/http/route.js'
import type { Method } from './core/http/route.js'
import { parsePubkey } from './core/nip98/nip19.js'
import type { Caller, Verdict } from './core/sessions/authenticate.js'
import type { Parts } from './parts.js'
import type { OPERATOR } from './roster/changes/actor.js'
import { changeRoster } from './roster/changes/change-roster.js'
import type { Command, Making } from './roster/changes/command.js'
import { Refusal } from './util/errors.js'
import { t } from './util/sentence.js'

export interface Callers extends core.Callers {
  /**
   * A proxy, asking about an app's request. The route takes every method, reads no body and has no CORS. It has no
   * gate either: its handler authenticates that request's credential.
   */
  proxy: undefined
  operator: typeof OPERATOR
  /** Someone who has proved their key, but need not be let in yet. */
  applicant: Verdict
  manager: Caller
}

export type Who = keyof Callers

/** What the access file must turn on. */
export type Feature = 'passkeys' | 'passkey sign-in' | 'members' | 'personal tokens'

export interface Call<W extends Who = Who> extends core.RequestContext {
  parts: Parts
  caller: Callers[W]
}

/** The part that a route and a button have in common. */
export interface Gate {
  who: Who
  needs?: Feature | undefined
  /** It acts on the roster, so it must see a change that another replica has only just made. */
  refreshesRoster?: true
  /** By default, a person is recognised by the sign-in cookie. */
  by?: "client's token"
}

interface Place extends Omit<core.Place, 'refusals'> {
  /** How a refusal is worded. By default it is plain JSON. */
  refusals?: 'oauth' | 'page'
  /** The limit that each request counts against. If a function throws, the request counts as one for passkeys. */
  limit?: AddressLimit | ((parts: Parts, request: FastifyRequest) => AddressLimit)
  /** In bytes, where it takes more than others. The caller must pass the gate before a larger body is read. */
  bodyLimit?: number | undefined
  /** A page's buttons, by what each posts as "do". */
  buttons?: Record<string, Gate>
}

export type Route = Place & Gate & { [W in Who]: { who: W; handle(call: Call<W>): unknown } }[Who]

/** Routes for the operator alone, each written as "METHOD path". */
export function operatorRoutes(
  needs: Feature | undefined,
  routes: Record<string, (call: Call<'operator'>) => unknown>,
): Route[] {
  return Object.entries(routes).map(([line, handle]) => {
    const [method, path] = line.split(' ') as [Method, string]
    return { method, path, who: 'operator', needs, refreshesRoster: true, handle }
  })
}

export function readKey(text: string | null | undefined): string {
  const pubkey = parsePubkey(text ?? '')
  if (pubkey) return pubkey
  throw new Refusal('invalid_request', t('The key must be a whole npub or nprofile, or 64 hex digits.'))
}

export const keyInPath = ({ request }: Call): string => readKey((request.params as { key: string }).key)
export const idInPath = ({ request }: Call): string => (request.params as { id: string }).id

/** Answers 204 once the change is made. */
export async function noContent({ reply }: Call, change: Promise<unknown>): Promise<FastifyReply> {
  await change
  return reply.code(204).send()
}

/** Gives the command as the operator, and answers 201 with what it made. */
export function create(call: Call<'operator'>, command: Making<object>): Promise<FastifyReply> {
  return created(
    call,
    changeRoster(call.parts, call.caller, command).then(() => command.made),
  )
}

export async function created({ reply }: Call, making: Promise<object>): Promise<FastifyReply> {
  const made = await making
  return reply.code(201).send(made)
}

/** Gives the command as the operator, and answers 204. */
export function change(call: Call<'operator'>, command: Command): Promise<FastifyReply> {
  return noContent(call, changeRoster(call.parts, call.caller, command))
}
