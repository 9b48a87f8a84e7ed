import type { Logger } from 'pino'
import { type Clock, toSeconds } from '../../../util/clock.js'
import type { ClaimResult, Count, Counter, Store } from '../store.js'
import type { RedisConnection } from './connection.js'
import { evictionWarning, ROOM_IF_UNKNOWN, roomIn } from './memory-report.js'
import { queuesIn } from './queues.js'
import { RecentClaims } from './recent-claims.js'
import { rosterIn } from './roster.js'
import { RedisSessions } from './sessions.js'
import { SpareRoom } from './spare-room.js'

/** Part of every key. docs/reference/storage.md describes the records. */
const FORMAT_VERSION = 'v1'

type CountReply = [count: number, resetsIn: number]
type ClaimReply = Exclude<ClaimResult, Count> | CountReply

const toCount = ([count, resetsIn]: CountReply): Count => ({ count, resetsIn })

interface Options {
  prefix: string
  /** Whether an empty Redis is a new one, and not one that has forgotten. */
  isFirstStart: boolean
  clock: Clock
  log: Logger
}

export class RedisStore extends RedisSessions implements Store {
  readonly #sinceKey: string
  readonly #recent = new RecentClaims()
  readonly #spare = new SpareRoom(() => this.redis.memoryReports())
  #mayBeNew: boolean
  #lastSince: number | undefined
  #lastWarning: string | undefined
  room = ROOM_IF_UNKNOWN
  readonly roster = rosterIn(this.redis, this.prefix)
  readonly queues = queuesIn(this.redis, this.prefix)

  constructor(
    redis: RedisConnection,
    private readonly options: Options,
  ) {
    super(redis, `${options.prefix}${FORMAT_VERSION}:`)
    this.#sinceKey = `${this.prefix}{events}:since`
    this.#mayBeNew = options.isFirstStart
  }

  get failures(): number {
    return this.redis.faults.failures
  }

  takeSpareRoom(bytes: number): Promise<boolean> {
    return this.#spare.take(bytes)
  }

  async claim(
    id: string,
    createdAt: number,
    life: number,
    counter?: Counter,
    part?: string,
  ): Promise<ClaimResult> {
    const keys = [this.#sinceKey, `${this.prefix}{events}:${id}`]
    const args = [this.#sinceIfEmpty(), createdAt, life]
    if (part) keys.push(`${keys[1]}:${part}`)
    const inOneStep =
      counter &&
      !part &&
      (await this.redis.runAcrossSlots<ClaimReply>(
        'claim',
        [...keys, this.#counterKey(counter.key)],
        ...args,
        counter.window,
      ))
    const reply = inOneStep || (await this.redis.run<ClaimReply>(part ? 'claimPart' : 'claim', keys, ...args))
    this.#mayBeNew = false
    if (reply === 'forgotten' || reply === 'replayed') return reply
    if (!this.#recent.add(id, createdAt, this.#now(), life, part)) return 'replayed'
    if (reply !== 'claimed') return toCount(reply)
    return counter ? this.count(counter.key, counter.window) : reply
  }

  async count(key: string, window: number): Promise<Count> {
    return toCount(await this.redis.run('count', [this.#counterKey(key)], window))
  }

  async readRecord(key: string): Promise<string | undefined> {
    return (await this.redis.read([this.prefix + key]))[0]
  }

  async replaceRecord(
    key: string,
    before: string | undefined,
    after: string,
    life: number,
  ): Promise<boolean> {
    return (await this.redis.run('replaceRecord', [this.prefix + key], before ?? '', after, life)) === 1
  }

  async removeRecord(key: string): Promise<void> {
    await this.redis.run('removeRecord', [this.prefix + key])
  }

  async swapSigner(kid: string): Promise<string | undefined> {
    return (await this.redis.run<string | null>('swapSigner', [`${this.prefix}signer`], kid)) ?? undefined
  }

  async probe(): Promise<void> {
    const since = await this.redis.run<number>('probe', [this.#sinceKey], this.#sinceIfEmpty(), this.#now())
    if (since > (this.#lastSince ?? since)) {
      this.options.log.warn(
        'Redis has lost its data. Sessions have ended, and events dated before now are refused.',
      )
    }
    if (since < (this.#lastSince ?? since))
      this.options.log.warn(
        'A clock was ahead when the record of used events began. That record now begins at the present.',
      )
    this.#lastSince = since
    this.#mayBeNew = false
    this.#recent.prune(since, this.#now())

    const reports = await this.redis.examine(this.prefix)
    this.redis.faults.noteHealthy()
    this.room = roomIn(reports) ?? ROOM_IF_UNKNOWN
    this.#spare.note(reports)
    const warning = evictionWarning(reports)
    if (warning && warning !== this.#lastWarning) this.options.log.warn(warning)
    this.#lastWarning = warning
  }

  close(): void {
    this.redis.close()
  }

  #counterKey(key: string): string {
    return `${this.prefix}limit:${key}`
  }

  #now(): number {
    return toSeconds(this.options.clock())
  }

  #sinceIfEmpty(): number {
    return this.#mayBeNew ? 0 : this.#now()
  }
}
