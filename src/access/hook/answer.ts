// Reads what the token hook answered. Whatever is not plainly a yes or a no is a failure, and lets nobody in.

import type { Claims, Roles } from '../../core/access.js'
import { ROLE_NAME } from '../../roster/names.js'
import type { PostAnswer } from '../../util/post.js'
import { decodeText, isObject, parseJsonObject, quote } from '../../util/text.js'
import { isReservedClaim, MAX_CLAIM_BYTES } from '../parse-claims.js'

const MAX_MESSAGE_LENGTH = 200

export interface Reply {
  isRefused: boolean
  message?: string | undefined
  roles: Roles
  claims?: Claims | undefined
}

/** Throws an error that names the cause. It repeats no value, since a claim may be personal. */
export function readReply({ status, body }: PostAnswer): Reply {
  const fields = body && parseJsonObject(decodeText(body))
  if (status === 403) return { isRefused: true, message: messageIn(fields?.message), roles: [] }
  if (status === 204) return { isRefused: false, roles: [] }
  if (status !== 200) throw new Error(`it answered ${status}, and not 200, 204 or 403`)
  if (!fields) throw new Error('the body of its 200 is not one whole JSON object of at most 64 KiB')
  const other = Object.keys(fields).find((name) => name !== 'roles' && name !== 'claims')
  if (other !== undefined)
    throw new Error(`its answer has the field ${quote(other)}. It may have only "roles" and "claims"`)
  // Go and Python write null for a value that is not set.
  return { isRefused: false, roles: readRoles(fields.roles ?? []), claims: readClaims(fields.claims ?? {}) }
}

function messageIn(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined
  const text = value.replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}]/gu, ' ').trim()
  return [...text].slice(0, MAX_MESSAGE_LENGTH).join('') || undefined
}

function readRoles(value: unknown): Roles {
  if (Array.isArray(value) && value.every((role) => typeof role === 'string' && ROLE_NAME.test(role)))
    return value
  throw new Error(
    '"roles" is not a list of roles. A role is a letter or digit, then up to 63 of those or _ . : -',
  )
}

function readClaims(value: unknown): Claims | undefined {
  if (!isObject(value)) throw new Error('"claims" is not an object')
  const names = Object.keys(value)
  const reserved = names.find((name) => !name || isReservedClaim(name))
  if (reserved !== undefined) throw new Error(`the claim ${quote(reserved)} is reserved`)
  const text = JSON.stringify(value, (_name, inner) => {
    // Parsing has rounded it, so an id would now be another user's.
    if (typeof inner === 'number' && Math.abs(inner) > Number.MAX_SAFE_INTEGER)
      throw new Error('a claim has a number too large for JSON to keep exactly. Send it as a string')
    return inner
  })
  if (Buffer.byteLength(text) > MAX_CLAIM_BYTES)
    throw new Error(`"claims" takes over ${MAX_CLAIM_BYTES} bytes as JSON`)
  return names.length > 0 ? value : undefined
}
