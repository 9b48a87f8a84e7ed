// "Ask to join", for someone who has signed and was turned away.

import type { FastifyReply } from 'fastify'
import { accessDenied } from '../../access/policy.js'
import { parametersOf } from '../../core/http/parameters.js'
import { PASSKEY_REQUESTS } from '../../limits.js'
import { readOwnName } from '../../roster/fields.js'
import type { Call, Route } from '../../route.js'
import type { Clock } from '../../util/clock.js'
import { noteRequest, readTicket } from './waiting.js'

const TOLD_EVERY = 60_000
const MOST_TOLD = 100

type Tell = (requests: { pubkey: string; name: string }[]) => Promise<void>

/** Gathers requests, so that managers are told at most once a minute. */
export class RequestBell {
  readonly #untold = new Map<string, string>()
  #toldAt = -Infinity

  constructor(
    private readonly clock: Clock,
    private readonly tell: Tell,
  ) {}

  ring(pubkey: string, name: string): Promise<void> {
    if (this.#untold.size < MOST_TOLD) this.#untold.set(pubkey, name)
    return this.flush()
  }

  /** Also a task to repeat. At a stop, it does not wait for the minute to end. */
  async flush(isLast = false): Promise<void> {
    if (this.#untold.size === 0 || (!isLast && Math.abs(this.clock() - this.#toldAt) < TOLD_EVERY)) return
    const requests = [...this.#untold].map(([pubkey, name]) => ({ pubkey, name }))
    this.#untold.clear()
    this.#toldAt = this.clock()
    await this.tell(requests)
  }
}

export function requestRoute(bell: RequestBell): Route {
  async function ask(call: Call): Promise<FastifyReply> {
    const { parts, request, reply } = call
    const parameters = parametersOf(request)
    const pubkey = readTicket(parts, parameters.required('ticket'))
    const name = readOwnName(parameters.value('name'))
    request.pubkey = pubkey
    if (parts.policy.isBlocked(pubkey)) throw accessDenied(parts.policy, pubkey)
    if (!parts.policy.rolesOf(pubkey))
      await noteRequest(call, pubkey, name).then(() => bell.ring(pubkey, name))
    return reply.code(204).send()
  }
  return {
    method: 'POST',
    path: 'request',
    who: 'anyone',
    needs: 'members',
    limit: PASSKEY_REQUESTS,
    logs: 'ask to join',
    handle: ask,
  }
}
