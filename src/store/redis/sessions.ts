import { MOST_TAKEN, type NewSession, SESSIONS_PER_PUBKEY, type SessionId } from '../store.js'
import type { RedisConnection } from './connection.js'

/** The session half of the Store interface. A pubkey's keys share a node, and the crowd may be on another. */
export class RedisSessions {
  readonly #crowdKey: string

  constructor(
    protected readonly redis: RedisConnection,
    protected readonly prefix: string,
  ) {
    this.#crowdKey = `${prefix}crowd`
  }

  async openSession({ pubkey, sid, record, life, inCrowd }: NewSession): Promise<number> {
    const keys = [this.#listKey(pubkey), this.#sessionKey(pubkey, sid)]
    try {
      const [overfull, crowdSize] = await Promise.all([
        this.redis.run<string[]>('openSession', keys, sid, record, life, SESSIONS_PER_PUBKEY),
        inCrowd ? this.redis.run<number>('joinCrowd', [this.#crowdKey], `${pubkey}:${sid}`, life) : 0,
      ])
      if (overfull.length > 0) await this.#trim(pubkey, overfull)
      return crowdSize
    } catch (error) {
      // Half of it may have been written, and would hold a place.
      this.endSessions(pubkey, [sid]).catch(() => undefined)
      throw error
    }
  }

  async readSession(pubkey: string, sid: string): Promise<string | undefined> {
    return (await this.#read(pubkey, [sid])).get(sid)
  }

  async replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean> {
    return (await this.redis.run('replaceSession', [this.#sessionKey(pubkey, sid)], before, after)) === 1
  }

  async listSessions(pubkey: string): Promise<Map<string, string>> {
    return this.#read(pubkey, await this.redis.run<string[]>('readList', [this.#listKey(pubkey)]))
  }

  async endSessions(pubkey: string, sids: readonly string[]): Promise<number> {
    const keys = [this.#listKey(pubkey), ...sids.map((sid) => this.#sessionKey(pubkey, sid))]
    const members = sids.map((sid) => `${pubkey}:${sid}`)
    const [ended] = await Promise.all([
      this.redis.run<number>('endSessions', keys, ...sids),
      // A place that is left behind does no harm, and must not fail a logout.
      this.redis.run('leaveCrowd', [this.#crowdKey], ...members).catch(() => undefined),
    ])
    return ended
  }

  crowdSize(): Promise<number> {
    return this.redis.run('crowdSize', [this.#crowdKey])
  }

  async takeOldest(cap: number, life: number): Promise<SessionId[]> {
    const members = await this.redis.run<string[]>('takeOldest', [this.#crowdKey], cap, MOST_TAKEN, life)
    return members.map((member) => {
      const [pubkey = '', sid = ''] = member.split(':')
      return { pubkey, sid }
    })
  }

  /** Sessions that have expired hold no place. */
  async #trim(pubkey: string, sids: string[]): Promise<void> {
    const kept = new Set([...(await this.#read(pubkey, sids)).keys()].slice(-SESSIONS_PER_PUBKEY))
    await this.endSessions(
      pubkey,
      sids.filter((sid) => !kept.has(sid)),
    )
  }

  async #read(pubkey: string, sids: string[]): Promise<Map<string, string>> {
    const keys = sids.map((sid) => this.#sessionKey(pubkey, sid))
    const records = keys.length > 0 ? await this.redis.run<(string | null)[]>('read', keys) : []
    return new Map(sids.flatMap((sid, index) => (records[index] ? [[sid, records[index]]] : [])))
  }

  #listKey(pubkey: string): string {
    return `${this.prefix}sessions:{${pubkey}}`
  }

  #sessionKey(pubkey: string, sid: string): string {
    return `${this.#listKey(pubkey)}:${sid}`
  }
}
