// Authorization codes, for OpenID Connect and for single sign-on. The store holds only the code's hash,
// and a record that is encrypted under the code. An erasure cannot find a key's codes, so they must name nobody.

import { createHash, randomBytes } from 'node:crypto'
import { compactDecrypt } from 'jose/jwe/compact/decrypt'
import { CompactEncrypt } from 'jose/jwe/compact/encrypt'
import type { Caller, Verdict } from '../../core/sessions/authenticate.js'
import { firstAuthenticated } from '../../core/sessions/authenticate.js'
import type { SignIn } from '../../core/sessions/kinds.js'
import { fingerprint } from '../../core/sessions/secrets.js'
import type { OpenedSession } from '../../core/sessions/sessions.js'
import { COUNTER_BYTES } from '../../core/store/store.js'
import { codeLimit } from '../../limits.js'
import type { Parts } from '../../parts.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'

const CODE_TTL_MS = 60_000
/** How long a second use still ends what the first gave. */
const SPENT_TTL_MS = 120_000

/** Part of the hash, so that a code of one kind is unknown as the other. */
export type CodeKind = 'client' | 'origin'

interface CodeRecord<Terms> {
  pubkey: string
  signIn: string
  expiresAt: number
  terms: Terms
  /** The grant that it gave. */
  spent?: string
}

export interface Redemption<Terms> {
  /** Throws unless this is the caller that the code was made for. Such a caller does not use it up. */
  checkCaller(terms: Terms): void
  /** Throws unless this user may open the app. */
  admit(verdict: Verdict): Caller
  open(signIn: SignIn, terms: Terms): Promise<OpenedSession>
}

const keyOf = (kind: CodeKind, code: string): string => `code:${fingerprint(`${kind} ${code}`)}`

const secretOf = (code: string): Buffer => createHash('sha256').update(`record ${code}`).digest()

function encrypt(record: object, code: string): Promise<string> {
  return new CompactEncrypt(Buffer.from(JSON.stringify(record)))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(secretOf(code))
}

/** Version 1 of the record is plain JSON. */
async function decrypt<Terms>(stored: string, code: string): Promise<CodeRecord<Terms>> {
  if (stored.startsWith('{')) return JSON.parse(stored)
  return JSON.parse(Buffer.from((await compactDecrypt(stored, secretOf(code))).plaintext).toString())
}

/** S256 of RFC 7636. */
export function challengeOf(verifier: string): string {
  return createHash('sha256').update(verifier).digest('base64url')
}

export function isChallenge(text: string): boolean {
  return /^[\w-]{43}$/.test(text)
}

export interface CodeOrder<Terms> {
  kind: CodeKind
  /** The client's id, or the origin. */
  app: string
  terms: Terms
  /** Called for a key that the policy does not list, since such keys cost nothing. */
  countAddress(): Promise<void>
}

export async function issueCode<Terms>(
  parts: Parts,
  signIn: SignIn,
  order: CodeOrder<Terms>,
): Promise<string> {
  const { store, clock, config, unlisted, policy } = parts
  const { pubkey, sid } = signIn
  const record: CodeRecord<Terms> = {
    pubkey,
    signIn: sid,
    expiresAt: clock() + CODE_TTL_MS,
    terms: order.terms,
  }
  const code = randomBytes(32).toString('base64url')
  const stored = await encrypt(record, code)
  await unlisted.requireRoom(pubkey, Buffer.byteLength(stored) + 2 * COUNTER_BYTES)
  const limit = codeLimit(config, fingerprint(`${signIn.record.browser} ${order.app}`))
  limit?.enforce(await store.count(limit.key, limit.window))
  if (!policy.isListed(pubkey)) await order.countAddress()
  await store.replaceRecord(keyOf(order.kind, code), undefined, stored, CODE_TTL_MS)
  return code
}

export async function redeemCode<Terms>(
  parts: Parts,
  kind: CodeKind,
  code: string,
  redemption: Redemption<Terms>,
): Promise<{ user: Caller; signIn: SignIn; terms: Terms; grant: OpenedSession }> {
  const { store, sessions, clock } = parts
  const stored = await store.readRecord(keyOf(kind, code))
  if (!stored) throw refuse('The code is unknown or has expired.')
  const record = await decrypt<Terms>(stored, code)
  const { pubkey, terms, spent } = record
  redemption.checkCaller(terms)
  if (spent) {
    // RFC 6749, section 4.1.2.
    await sessions.revoke({ pubkey, sid: spent })
    throw refuse('The code was used before and may be stolen, so what it gave has been ended.')
  }
  if (record.expiresAt <= clock()) throw refuse('The code has expired.')
  const asCode = { kind: 'code', signIn: { pubkey, sid: record.signIn } } as const
  const verdict = await firstAuthenticated(parts, [asCode], ['sign-in'])
  const signIn = verdict?.session
  if (!signIn) throw refuse('The user has signed out since the code was made.')
  const user = redemption.admit(verdict)

  // The grant comes first, so that a second use always finds something to end.
  const grant = await redemption.open(signIn, terms)
  const after = await encrypt({ ...record, spent: grant.sid }, code)
  if (await store.replaceRecord(keyOf(kind, code), stored, after, SPENT_TTL_MS))
    return { user, signIn, terms, grant }
  await sessions.revoke({ pubkey, sid: grant.sid })
  return redeemCode(parts, kind, code, redemption)
}

function refuse(cause: string): Refusal {
  return new Refusal(
    'invalid_grant',
    `${cause} Start the sign-in again.`,
    {},
    t('This step of the sign-in has expired, or was used before. Start the sign-in again.'),
  )
}
