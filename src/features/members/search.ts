// For the members page: everyone, in the order of their names, and a search among them.

import { setImmediate as nextTurn } from 'node:timers/promises'
import { chosenNameOf, identityOf } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import type { Parts } from '../../parts.js'
import type { Invitation } from '../../roster/roster.js'
import { fold } from '../../util/fold.js'
import type { Language } from '../../util/sentence.js'
import { describeUser, MAX_UNLISTED_SESSIONS } from './directory.js'

const SLICE = 500
/** "Only who is signed in" asks the store about each key, so it looks at no more than this. */
const MAX_ASKED = 10_000
/** Fewer letters than this would match some key by chance. */
const LEAST_OF_A_KEY = 6

interface Row {
  pubkey: string
  npub: string
  /** What it is sorted by, and what a search looks through. */
  order: string
  words: string
}

/** Sorting thousands of names takes far longer than drawing a page, so the result is kept until something changes. */
const SORTED = new WeakMap<AccessPolicy, { policy: AccessPolicy; arrivals: number; rows: Promise<Row[]> }>()

function rowOf({ policy, profiles }: Parts, pubkey: string): Row {
  const { npub, username, email, name } = identityOf(policy, pubkey)
  const member = policy.roster.keys.get(pubkey)?.member
  const note = member?.note
  const claimed = profiles.known(pubkey)?.name
  const label = chosenNameOf(policy, pubkey) ?? claimed ?? note
  const roles = [...(policy.rolesDespiteBlock(pubkey) ?? []), policy.isBlocked(pubkey) ? 'blocked' : '']
  const words = [
    name,
    member?.name,
    member && policy.hasEnded(member) ? 'ended' : '',
    npub.startsWith(username) ? '' : username,
    email.startsWith(npub) ? '' : email,
    note,
    claimed,
    ...roles,
  ].join('\n')
  // Those with a name come first, and "Bo 9" before "Bo 10".
  const order = label
    ? `1${fold(label).replace(/\d+/g, (digits) => digits.padStart(9, '0'))} ${npub}`
    : `2${npub}`
  return { pubkey, npub, order, words: fold(words) }
}

async function rowsOf(parts: Parts, keys: string[]): Promise<Row[]> {
  const rows: Row[] = []
  for (const pubkey of keys) if (rows.push(rowOf(parts, pubkey)) % SLICE === 0) await nextTurn()
  return rows
}

function namedRows(parts: Parts): Promise<Row[]> {
  const {
    policy,
    profiles: { arrivals },
  } = parts
  const known = SORTED.get(policy)
  if (
    known?.policy.roster === policy.roster &&
    policy.hasRulesOf(known.policy) &&
    known.policy.endsPassed === policy.endsPassed &&
    known.arrivals === arrivals
  )
    return known.rows
  const keys = [...new Set(policy.namedKeys())].filter((pubkey) => isNamed(policy, pubkey))
  const rows = rowsOf(parts, keys).then((all) => all.sort((a, b) => (a.order < b.order ? -1 : 1)))
  SORTED.set(policy, { policy: policy.snapshot(), arrivals, rows })
  return rows
}

const isNamed = (policy: AccessPolicy, pubkey: string): boolean =>
  policy.isListed(pubkey) || policy.isBlocked(pubkey) || policy.roster.keys.get(pubkey)?.member !== undefined

export interface Found {
  keys: string[]
  /** Before the search and the filter. */
  total: number
  /** Whether some were not looked at. */
  isCut: boolean
}

/** Keys that are only signed in come last, the newest first. */
export async function findMembers(
  parts: Parts,
  search: string,
  onlySignedIn: boolean,
  language: Language,
): Promise<Found> {
  const { policy, profiles, store } = parts
  if (search) await profiles.loadAll(() => policy.namedKeys())
  const [named, withSessions] = await Promise.all([
    namedRows(parts),
    store.unlistedKeys(MAX_UNLISTED_SESSIONS),
  ])
  const visitors = [...new Set(withSessions.reverse())].filter((pubkey) => !isNamed(policy, pubkey))
  const total = named.length + visitors.length

  // A default email is the npub with a domain.
  const wanted = fold(search)
    .replace(/\b(npub1\w+)@\S*/g, '$1')
    .split(/\s+/)
  // The rows have the two states in English, and the page shows them in its own language.
  const states = new Map(['Blocked', 'Ended'].map((tag) => [fold(language.messages[tag] ?? tag), fold(tag)]))
  const has = ({ words, npub, pubkey }: Row, word: string): boolean =>
    words.includes(word) ||
    words.includes(states.get(word) ?? '\0') ||
    (word.length >= LEAST_OF_A_KEY && (npub.includes(word) || pubkey.startsWith(word)))
  const matching = (rows: Row[]): string[] =>
    rows.filter((row) => wanted.every((word) => has(row, word))).map(({ pubkey }) => pubkey)
  const keys = matching(named).concat(search ? matching(await rowsOf(parts, visitors)) : visitors)
  if (!onlySignedIn) return { keys, total, isCut: false }

  const signedIn: string[] = []
  for (let at = 0; at < Math.min(keys.length, MAX_ASKED); at += SLICE) {
    const users = await Promise.all(keys.slice(at, at + SLICE).map((pubkey) => describeUser(parts, pubkey)))
    signedIn.push(...users.filter(({ sessions }) => sessions > 0).map(({ pubkey }) => pubkey))
    await nextTurn()
  }
  return { keys: signedIn, total, isCut: keys.length > MAX_ASKED }
}

export function findInvitations(invitations: Invitation[], search: string): Invitation[] {
  const wanted = fold(search).split(/\s+/)
  return invitations.filter(({ id, name, username, note, roles }) => {
    const words = fold([name, username, note, ...roles].join('\n'))
    return wanted.every((word) => words.includes(word) || (word.length >= 4 && id.startsWith(word)))
  })
}
