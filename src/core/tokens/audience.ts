// Which audience a token gets when a request names a `resource` (RFC 8707).

import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../util/errors.js'
import { quote } from '../../util/text.js'
import type { CoreConfig } from '../config/config.js'
import { rawQuery } from '../http/request.js'

export interface Audiences {
  /** The one that may always be asked for. An exchange has none. */
  byDefault: string | undefined
  others: readonly string[]
  /** Where the operator lists the others. */
  listedIn: string
}

/** What a login that was signed for this origin may ask for. */
export function audiencesAt(config: CoreConfig, origin: string | undefined, byDefault: string): Audiences {
  const isOwn = config.ownUrls.some((url) => `${url}/`.startsWith(`${origin}/`))
  const others = config.tokenResources
    .filter((entry) => (entry.origin ? entry.origin === origin : isOwn))
    .map(({ audience }) => audience)
  const listedIn = isOwn ? 'TOKEN_RESOURCES' : `TOKEN_RESOURCES, as ${origin ?? 'ORIGIN'}=RESOURCE`
  return { byDefault, others, listedIn }
}

export function resourcesInQuery(request: FastifyRequest): string[] {
  return new URLSearchParams(rawQuery(request)).getAll('resource')
}

/**
 * Gives the resource that is asked for, or undefined for the default audience. `first` stands in when none is named.
 * Throws unless it is allowed.
 */
export function chooseResource(asked: unknown[], allowed: Audiences, first?: string): string | undefined {
  // An empty value counts as absent, as in RFC 6749.
  const [resource = first, ...more] = asked.filter((value) => value !== '' && value !== null)
  if (more.length > 0) throw invalidTarget('A token has one audience. Ask for each resource by itself.')
  if (resource === undefined || resource === allowed.byDefault) return undefined
  if (typeof resource !== 'string') throw invalidTarget('A resource must be a string.')
  if (allowed.others.includes(resource)) return resource
  throw invalidTarget(
    `The resource ${quote(resource)} is not listed. The operator can add it to ${allowed.listedIn}.`,
  )
}

export function invalidTarget(message: string): Refusal {
  return new Refusal('invalid_target', message)
}
