// Asks TOKEN_HOOK_URL about a key, and remembers the answer for TOKEN_HOOK_CACHE.

import { randomUUID } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Logger } from 'pino'
import type { Config } from '../../config/config.js'
import type { Hook, HookAnswer, HookQuestion, HookReason, Roles } from '../../core/access.js'
import { toNpub } from '../../core/nip98/nip19.js'
import { MAX_ROLES } from '../../roster/names.js'
import { type Clock, toSeconds } from '../../util/clock.js'
import { causeOf, Refusal } from '../../util/errors.js'
import { post } from '../../util/post.js'
import { t } from '../../util/sentence.js'
import { signedHeaders } from '../../util/standard-webhooks.js'
import { detach } from '../../util/text.js'
import type { AccessPolicy } from '../policy.js'
import { type Reply, readReply } from './answer.js'

const TIMEOUT_MS = 2000
/** Requests that may wait for an answer at one time. */
const MAX_WAITING = 1000
const MAX_CACHE_BYTES = 64 * 2 ** 20
/** What an answer takes in the cache, apart from its roles and claims. */
const ANSWER_BYTES = 500
const REPEAT_WARNINGS_AFTER_MS = 10_000

interface Remembered extends HookAnswer {
  /** The question, as `#basisOf` writes it. */
  basis: string
  askedAt: number
  /** Which call it answers. A later call has a higher one. */
  serial: number
}

export class TokenHook implements Hook {
  readonly calls = { allowed: 0, refused: 0, failed: 0, overloaded: 0 }
  readonly #answers = new LRUCache<string, Remembered>({
    maxSize: MAX_CACHE_BYTES,
    sizeCalculation: (answer) => ANSWER_BYTES + 2 * JSON.stringify(answer).length,
  })
  readonly #underWay = new Map<string, Promise<Remembered>>()
  readonly #warned = new LRUCache<string, true>({ max: 100, ttl: REPEAT_WARNINGS_AFTER_MS })
  #waiting = 0
  #serial = 0
  #privileged: { rules: unknown; roles: Roles; text: string } = { rules: undefined, roles: [], text: '' }

  constructor(
    private readonly settings: NonNullable<Config['tokenHook']>,
    private readonly policy: AccessPolicy,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  cached(question: HookQuestion): HookAnswer | undefined {
    const answer = this.#answers.peek(question.pubkey)
    const age = answer ? this.clock() - answer.askedAt : -1
    const isFresh = age >= 0 && age < this.settings.cacheSeconds * 1000
    return answer && isFresh && this.answers(answer, question) ? answer : undefined
  }

  answers(answer: HookAnswer, question: HookQuestion): boolean {
    return (answer as Remembered).basis === this.#basisOf(question)
  }

  async ask(question: HookQuestion, reason: HookReason): Promise<HookAnswer> {
    if (this.#waiting >= MAX_WAITING)
      throw this.#failure('overloaded', `${MAX_WAITING} requests are waiting for it already`)
    const basis = this.#basisOf(question)
    const key = question.pubkey + basis
    const shared = reason === 'use' ? this.#underWay.get(key) : undefined
    const call = shared ?? this.#call(question, reason, basis)
    this.#underWay.set(key, call)
    this.#waiting++
    try {
      return await call
    } finally {
      this.#waiting--
      if (this.#underWay.get(key) === call) this.#underWay.delete(key)
    }
  }

  async #call(question: HookQuestion, reason: HookReason, basis: string): Promise<Remembered> {
    const { url, secrets } = this.settings
    const { pubkey, roles, keyless } = question
    const [serial, askedAt] = [++this.#serial, this.clock()]
    const body = JSON.stringify({ pubkey, npub: toNpub(pubkey), roles, reason, keyless })
    const headers = signedHeaders(secrets, `msg_${randomUUID()}`, toSeconds(askedAt), body)
    let answer: Remembered
    try {
      const reply = readReply(await post({ url, headers, body }, TIMEOUT_MS))
      answer = { ...reply, roles: this.#allRoles(roles, reply), basis, askedAt, serial }
    } catch (error) {
      throw this.#failure('failed', causeOf(error))
    }
    this.calls[answer.isRefused ? 'refused' : 'allowed']++
    // A slow answer must not undo a ban that a later call has brought.
    const known = this.#answers.peek(pubkey)
    if (known && known.serial > serial) return known.basis === basis ? known : answer
    this.#answers.set(detach(pubkey), answer)
    return answer
  }

  #allRoles(ofPolicy: Roles, { roles }: Reply): Roles {
    const { roles: privileged } = this.#privilegedRoles()
    const added = roles.filter((role) => !ofPolicy.includes(role))
    for (const role of added.filter((one) => privileged.includes(one)))
      this.#warn(
        `The token hook gave the role "${role}". It is left out, since only the operator and managers give it.`,
      )
    const all = [...new Set([...ofPolicy, ...added.filter((role) => !privileged.includes(role))])]
    if (all.length > Math.max(MAX_ROLES, ofPolicy.length))
      throw new Error(`with its roles, the user would have over ${MAX_ROLES}`)
    return all
  }

  #privilegedRoles(): { roles: Roles; text: string } {
    const { rules } = this.policy
    if (this.#privileged.rules !== rules) {
      const roles = [...(rules.guardedRoles ?? []), ...(rules.tokenRoles ?? [])]
      this.#privileged = { rules, roles, text: roles.join() }
    }
    return this.#privileged
  }

  /** All that an answer depends on, apart from the key. */
  #basisOf({ roles, keyless }: HookQuestion): string {
    return `${keyless ? '+' : ' '}${roles.join()} ${this.#privilegedRoles().text}`
  }

  #failure(outcome: 'failed' | 'overloaded', cause: string): Refusal {
    this.calls[outcome]++
    this.#warn(`The token hook failed: ${cause}. Requests that need it get 503.`)
    return new Refusal('unavailable', t('The site cannot check your access just now. Try again shortly.'))
  }

  #warn(message: string): void {
    if (!this.#warned.has(message)) this.log.warn(message)
    this.#warned.set(message, true, { noUpdateTTL: true })
  }
}
