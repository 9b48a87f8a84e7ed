import type { RedisConnection } from './redis-connection.js'
import { type ClaimResult, type Count, SESSIONS_PER_PUBKEY, type Store } from './store.js'

/** Part of every key. docs/storage.md describes the records. */
const FORMAT_VERSION = 'v1'

export class RedisStore implements Store {
  readonly #prefix: string

  constructor(
    private readonly redis: RedisConnection,
    prefix: string,
  ) {
    this.#prefix = `${prefix}${FORMAT_VERSION}:`
  }

  claim(id: string, life: number): Promise<ClaimResult> {
    return this.redis.run('claim', [`${this.#prefix}{events}:${id}`], life)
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

  probe(): Promise<void> {
    return this.redis.run('probe', [`${this.#prefix}probe`])
  }

  close(): void {
    this.redis.close()
  }

  #listKey(pubkey: string): string {
    return `${this.#prefix}sessions:{${pubkey}}`
  }

  #sessionKeys(pubkey: string, sid: string): string[] {
    const list = this.#listKey(pubkey)
    return [list, `${list}:${sid}`]
  }
}
