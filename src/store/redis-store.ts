import type { RedisConnection, Script } from './redis-connection.js'
import type { ClaimResult, Count, Store } from './store.js'

/** Part of every key. docs/storage.md describes the records. */
const FORMAT_VERSION = 'v1'

const CLAIM = `
  return redis.call('SET', KEYS[1], 1, 'PX', ARGV[1], 'NX') and 'claimed' or 'replayed'`

const COUNT = `
  local count = redis.call('INCR', KEYS[1])
  if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
  return {count, redis.call('PTTL', KEYS[1])}`

// A write, because a Redis that is full or read-only still answers PING.
const PROBE = `redis.call('SET', KEYS[1], 1, 'PX', 1000)`

export class RedisStore implements Store {
  readonly #prefix: string
  readonly #claim: Script<ClaimResult>
  readonly #count: Script<[number, number]>
  readonly #probe: Script<null>

  constructor(
    private readonly connection: RedisConnection,
    prefix: string,
  ) {
    this.#prefix = `${prefix}${FORMAT_VERSION}:`
    this.#claim = connection.script('claimEvent', CLAIM)
    this.#count = connection.script('countUse', COUNT)
    this.#probe = connection.script('probeStore', PROBE)
  }

  claim(id: string, life: number): Promise<ClaimResult> {
    return this.#claim([`${this.#prefix}{events}:${id}`], life)
  }

  async count(key: string, window: number): Promise<Count> {
    const [count, resetsIn] = await this.#count([`${this.#prefix}limit:${key}`], window)
    return { count, resetsIn }
  }

  async probe(): Promise<void> {
    await this.#probe([`${this.#prefix}probe`])
  }

  close(): void {
    this.connection.close()
  }
}
