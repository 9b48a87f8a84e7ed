import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../util/errors.js'
import { decodeText, parseJsonObject } from '../../util/text.js'
import { rawBody } from './request.js'

export function parametersOf(request: FastifyRequest): Parameters {
  request.parameters ??= new Parameters(request)
  return request.parameters
}

/** The fields of a body that is JSON or a form, told apart by its content and not by its label. */
export class Parameters {
  readonly #fields: Map<string, unknown>
  readonly #entries: [string, unknown][]

  constructor(request: FastifyRequest) {
    const text = decodeText(rawBody(request))?.trim()
    const isForm = text !== undefined && !/^[{[]/.test(text)
    const json = isForm ? {} : parseJsonObject(text)
    if (!json) throw new Refusal('invalid_request', 'The body is neither a JSON object nor a form, in UTF-8.')
    this.#entries = isForm ? [...new URLSearchParams(text)] : Object.entries(json)
    // RFC 8707 and RFC 8693 let a client repeat these two, so that is not yet an error.
    const single = this.#entries.filter(([name]) => name !== 'resource' && name !== 'audience')
    this.#fields = new Map(single)
    if (this.#fields.size < single.length)
      throw new Refusal('invalid_request', 'A parameter is repeated. Send each once.')
  }

  all(): Record<string, unknown> {
    return Object.fromEntries(this.#fields)
  }

  /** Every value of a parameter that may be repeated. */
  many(name: 'resource' | 'audience'): unknown[] {
    return this.#entries.flatMap(([key, value]) => (key === name ? value : []))
  }

  /** An empty value counts as absent, as in RFC 6749. */
  value(name: string): unknown {
    const value = this.#fields.get(name)
    return value === '' || value === null ? undefined : value
  }

  optional(name: string): string | undefined {
    const value = this.value(name)
    if (value === undefined || typeof value === 'string') return value
    throw new Refusal('invalid_request', `"${name}" must be a string.`)
  }

  required(name: string): string {
    const value = this.optional(name)
    if (value === undefined)
      throw new Refusal('invalid_request', `"${name}" is missing. Send it in the body.`)
    return value
  }

  flag(name: string): boolean {
    const value = this.value(name)
    if (value === true || value === 'true') return true
    if (value === false || value === 'false' || value === undefined) return false
    throw new Refusal('invalid_request', `"${name}" must be true or false.`)
  }
}
