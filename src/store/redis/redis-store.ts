import type { Logger } from 'pino'
import { type Clock, toSeconds } from '../../clock.js'
import { type ClaimResult, type Count, SESSIONS_PER_PUBKEY, type Store } from '../store.js'
import type { RedisConnection } from './connection.js'
import { RecentClaims } from './recent-claims.js'

/** Part of every key. docs/storage.md describes the records. */
const FORMAT_VERSION = 'v1'

interface Options {
  prefix: string
  /** Whether an empty Redis is a new one, and not one that has forgotten. */
  isFirstStart: boolean
  clock: Clock
  log: Logger
}

export class RedisStore implements Store {
  readonly #prefix: string
  readonly #sinceKey: string
  readonly #recent = new RecentClaims()
  #mayBeNew: boolean
  #lastSince: number | undefined

  constructor(
    private readonly redis: RedisConnection,
    private readonly options: Options,
  ) {
    this.#prefix = `${options.prefix}${FORMAT_VERSION}:`
    this.#sinceKey = `${this.#prefix}{events}:since`
    this.#mayBeNew = options.isFirstStart
  }

  get failures(): number {
    return this.redis.failures
  }

  async claim(id: string, createdAt: number, life: number): Promise<ClaimResult> {
    const keys = [this.#sinceKey, `${this.#prefix}{events}:${id}`]
    const result = await this.redis.run<ClaimResult>('claim', keys, this.#sinceIfEmpty(), createdAt, life)
    this.#mayBeNew = false
    return result === 'claimed' && !this.#recent.add(id, createdAt, this.#now()) ? 'replayed' : result
  }

  async count(key: string, window: number): Promise<Count> {
    const [count, resetsIn] = await this.redis.run<[number, number]>(
      'count',
      [`${this.#prefix}limit:${key}`],
      window,
    )
    return { count, resetsIn }
  }

  openSession(pubkey: string, sid: string, record: string, life: number): Promise<void> {
    return this.redis.run(
      'openSession',
      this.#sessionKeys(pubkey, sid),
      sid,
      record,
      life,
      SESSIONS_PER_PUBKEY,
    )
  }

  async readSession(pubkey: string, sid: string): Promise<string | undefined> {
    return (await this.redis.run<string | null>('readSession', this.#sessionKeys(pubkey, sid))) ?? undefined
  }

  async replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean> {
    return (await this.redis.run('replaceSession', this.#sessionKeys(pubkey, sid), before, after)) === 1
  }

  endSession(pubkey: string, sid: string): Promise<void> {
    return this.redis.run('endSession', this.#sessionKeys(pubkey, sid), sid)
  }

  endAllSessions(pubkey: string): Promise<void> {
    return this.redis.run('endAllSessions', [this.#listKey(pubkey)])
  }

  async swapSigner(kid: string): Promise<string | undefined> {
    return (await this.redis.run<string | null>('swapSigner', [`${this.#prefix}signer`], kid)) ?? undefined
  }

  async probe(): Promise<void> {
    const since = await this.redis.run<number>('probe', [this.#sinceKey], this.#sinceIfEmpty())
    if (since > (this.#lastSince ?? since)) {
      this.options.log.warn(
        'Redis has lost its data. Sessions have ended, and events dated before now are refused.',
      )
    }
    this.#lastSince = since
    this.#mayBeNew = false
    this.#recent.prune(since, this.#now())
  }

  close(): void {
    this.redis.close()
  }

  #now(): number {
    return toSeconds(this.options.clock())
  }

  #sinceIfEmpty(): number {
    return this.#mayBeNew ? 0 : this.#now()
  }

  #listKey(pubkey: string): string {
    return `${this.#prefix}sessions:{${pubkey}}`
  }

  #sessionKeys(pubkey: string, sid: string): string[] {
    const list = this.#listKey(pubkey)
    return [list, `${list}:${sid}`]
  }
}
