// What a press did travels to the next page in a cookie. So it is shown once, and no link can make it up.

import { seal, unseal } from '../../access/seal.js'
import { readNoticeCookie, setNoticeCookie } from '../../pages/cookies.js'
import { languageOf } from '../../pages/language.js'
import type { Visit } from '../../pages/visit.js'
import type { Words } from '../../util/sentence.js'
import { inLanguage } from '../../util/sentence.js'

const MAX_LENGTH = 800

export function leaveNotice({ parts, reply, signIn }: Visit, text: Words): void {
  const encoded = Buffer.from(
    inLanguage(languageOf(reply.request), () => String(text)).slice(0, MAX_LENGTH),
  ).toString('base64url')
  setNoticeCookie(reply, parts.config.publicOrigin, seal(parts.keys, `notice ${signIn.sid}`, [encoded]))
}

export function takeNotice({ parts, request, reply, signIn }: Visit): string | undefined {
  const cookie = readNoticeCookie(request, parts.config.publicOrigin)
  if (!cookie) return undefined
  setNoticeCookie(reply, parts.config.publicOrigin, '')
  const [encoded] = unseal(parts.keys, `notice ${signIn.sid}`, cookie) ?? []
  return encoded && Buffer.from(encoded, 'base64url').toString()
}
