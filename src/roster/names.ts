// The forms of roles and user names, which the access file and the roster share.
import { hash } from 'node:crypto'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'

/** Safe in a comma-separated header and as one segment of a path. */
export const ROLE_NAME = /^[A-Za-z0-9][\w.:-]{0,63}$/
export const ROLE_RULE = t('a role is a letter or digit, then up to 63 of those or _ . : -')
export const MAX_ROLES = 32

/** It may not look like a default one, which belongs to some other key. */
export const USERNAME = /^(?!npub1)[a-z][\w.-]{0,39}$/i
export const USERNAME_RULE = t(
  'a username is a letter, then up to 39 letters, digits or . _ -, and does not start with npub1',
)

/** Only a comma parts them. "wiki admin" is then refused, and not taken for "wiki" and "admin". */
export function splitRoles(texts: readonly string[] = []): string[] {
  return texts
    .flatMap((text) => text.split(','))
    .map((role) => role.trim())
    .filter(Boolean)
}

/** Such a name is valid here, but Gitea answers its owner's sign-in with 500. */
export function usernameWarning(name = ''): Words | undefined {
  return /[._-]{2}|[._-]$|\.(keys|gpg|rss|atom|png)$/i.test(name)
    ? t(
        'Gitea refuses the user name {name}. If you use Gitea, choose one with no two of . _ - in a row, none at its end, and no ending such as .keys.',
        { name },
      )
    : undefined
}

export function sameRoles(one: readonly string[], other: readonly string[]): boolean {
  return one.length === other.length && one.every((role) => other.includes(role))
}

/** What is kept of an erased key's user name. With `pubkey`, it is what lets that key, and no other, have it again. */
export function hashOfName(name: string, pubkey = ''): string {
  return hash('sha256', `username ${name.toLowerCase()} ${pubkey}`, 'hex')
}

/** Whether the roster has ever given this name to a key other than this one. */
export function isAnothersName(
  usernames: ReadonlyMap<string, string>,
  name: string,
  pubkey?: string,
): boolean {
  const [owner, erasedOwner] = [usernames.get(name.toLowerCase()), usernames.get(hashOfName(name))]
  if (owner !== undefined && owner !== pubkey) return true
  return erasedOwner !== undefined && erasedOwner !== hashOfName(name, pubkey)
}
