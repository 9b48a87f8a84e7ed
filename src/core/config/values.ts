// Parsers for the kinds of value that settings have. Each throws what is wrong and never repeats the
// text, which may be a secret in the wrong place.

import { isIP } from 'node:net'
import { isPublicIdentity, PUBLIC_IDENTITY_FAULT } from '../../util/secrets.js'

export type Parser<T> = (text: string) => T

export const text: Parser<string> = (value) => value

export const AUDIENCE = /^[!-~]{1,200}$/

/** An entry of TOKEN_RESOURCES. With no origin, it serves logins that were signed for PUBLIC_URL. */
export const resource: Parser<{ origin: string | undefined; audience: string }> = (value) => {
  const [, base, audience = value] = /^(https?:\/\/[^=?]+)=(.*)$/i.exec(value) ?? []
  if (!AUDIENCE.test(audience) || /^[^?]*=|#/.test(audience))
    throw new Error('must be an audience with no fragment, or an origin, "=" and an audience')
  return { origin: base && new URL(baseUrl(base)).origin, audience }
}

export function listOf<T>(parse: Parser<T>): Parser<readonly T[]> {
  return (value) =>
    value
      .split(/[\s,]+/)
      .filter(Boolean)
      .map((entry, index) => {
        try {
          return parse(entry)
        } catch (error) {
          throw new Error(`entry ${index + 1} ${(error as Error).message}`)
        }
      })
}

export function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return (value) => {
    const choice = choices.find((known) => known.toLowerCase() === value.toLowerCase())
    if (!choice) throw new Error(`must be one of ${choices.join(', ')}`)
    return choice
  }
}

export const flag: Parser<boolean> = (value) => oneOf(['true', 'false'])(value) === 'true'

export function integer(min: number, max: number): Parser<number> {
  return (value) => {
    const number = /^\d+$/.test(value) ? Number(value) : Number.NaN
    if (!(number >= min && number <= max)) throw new Error(`must be a whole number from ${min} to ${max}`)
    return number
  }
}

export const port: Parser<number> = integer(1, 65535)

const UNIT_SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86400 }

function secondsIn(value: string): number {
  const [, count, unit = ''] = /^(\d+)([smhd]?)$/.exec(value) ?? []
  return Number(count) * (UNIT_SECONDS[unit] ?? Number.NaN)
}

/** Gives seconds. */
export function duration(min: string, max: string): Parser<number> {
  return (value) => {
    const seconds = secondsIn(value)
    if (!(seconds >= secondsIn(min) && seconds <= secondsIn(max))) {
      throw new Error(`must be a duration from ${min} to ${max}: a whole number, then s, m, h or d`)
    }
    return seconds
  }
}

export const host: Parser<string> = (value) => {
  const bare = value.replace(/^\[(.*)\]$/, '$1')
  if (!isIP(bare) && !/^[\w.-]+$/.test(bare))
    throw new Error('must be a host name or an address, with no port')
  return bare
}

export function url(value: string, schemes: readonly string[]): URL {
  const parsed = /^[^:]+:\/\/[^\s/]\S*$/.test(value) ? URL.parse(value) : null
  if (!parsed || !schemes.includes(parsed.protocol.slice(0, -1))) {
    throw new Error(`must be one URL that starts with ${schemes.map((name) => `${name}://`).join(' or ')}`)
  }
  return parsed
}

/** Gives the URL in its normal form, with no trailing slash. */
export const baseUrl: Parser<string> = (value) => {
  const parsed = url(value, ['http', 'https'])
  if (parsed.username || parsed.password || /[?#]/.test(value) || !/^[\w.:[\]-]+$/.test(parsed.host)) {
    throw new Error('must be a plain base URL, with no user, wildcard, query or fragment')
  }
  return parsed.origin + parsed.pathname.replace(/\/+$/, '')
}

export const corsOrigin: Parser<string> = (value) => {
  if (value === '*') return value
  const parsed = /^[a-z][a-z\d+.-]*:\/\/[^/?#@*]+\/?$/i.test(value) ? URL.parse(value) : null
  if (!parsed) throw new Error('must be * or an origin: a scheme and a host, with no path')
  // URL.origin is "null" for schemes such as tauri:.
  return `${parsed.protocol}//${parsed.host}`
}

const addressRange: Parser<string> = (value) => {
  const [, address = '', bits] = /^([\da-f.:]+)(?:\/(\d+))?$/i.exec(value) ?? []
  const family = isIP(address)
  if (!family || Number(bits) > (family === 4 ? 32 : 128))
    throw new Error('must be an address or a CIDR range')
  if (Number(bits) === 0) throw new Error('trusts everyone, so any client could name its own address')
  return value
}

export const proxies: Parser<readonly string[]> = (value) =>
  value.toLowerCase() === 'none' ? [] : listOf(addressRange)(value)

export const apiKey: Parser<string> = (value) => {
  if (!/^[!-~]{32,}$/.test(value)) throw new Error('must be 32 or more ASCII characters')
  if (isPublicIdentity(value)) throw new Error(PUBLIC_IDENTITY_FAULT)
  return value
}
