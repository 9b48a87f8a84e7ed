// A profile is a stranger's text, and apps put it in pages, mails and file names.

import { detach, parseJsonObject, parseUrl } from '../../util/text.js'

const MAX_NAME = 64
const MAX_PICTURE = 400

const MARKUP = /<[^<>]*>|[<>]/g
/** Controls, direction marks, halves of characters, and all else that draws nothing. */
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Co}\p{Default_Ignorable_Code_Point}]/gu
const PILED_MARKS = /(\p{M}{4})\p{M}+/gu
const HAS_URL = /:\/\/|www\.|(https?|file|javascript|data|mailto):/i

export interface Profile {
  name?: string | undefined
  picture?: string | undefined
}

/** From the content of a kind 0 event. */
export function parseProfile(content: string): Profile {
  const { display_name, name, picture } = parseJsonObject(content) ?? {}
  return { name: plainName(display_name) ?? plainName(name), picture: httpsUrl(picture) }
}

function plainName(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined
  const words = value
    .slice(0, 1000)
    .replace(/[\t\n\r]/g, ' ')
    .replace(INVISIBLE, '')
    .replace(MARKUP, ' ')
    .replace(PILED_MARKS, '$1')
    .split(/\s+/)
    .filter((word) => word && !HAS_URL.test(word))
  // The cut may fall inside a character.
  return detach(words.join(' ').slice(0, MAX_NAME).replace(INVISIBLE, '').trim()) || undefined
}

function httpsUrl(value: unknown): string | undefined {
  const url = typeof value === 'string' ? parseUrl(value) : null
  const isPlain = url?.protocol === 'https:' && !url.username && !url.password
  // URL leaves quotes and brackets in some parts, and apps put the picture in an attribute.
  return isPlain && url.href.length <= MAX_PICTURE && !/["'<>`\\{}]/.test(url.href) ? url.href : undefined
}
