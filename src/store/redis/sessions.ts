import { fromMember, isGrant, pastCap, SESSIONS_PER_APP, toMember } from '../session-ids.js'
import { MOST_TAKEN, type NewSession, type SessionId } from '../store.js'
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
    const keys = [this.#listKey(pubkey, isGrant(sid)), this.#sessionKey(pubkey, sid)]
    try {
      const [overfull, crowdSize] = await Promise.all([
        this.redis.run<string[]>('openSession', keys, sid, record, life, SESSIONS_PER_APP),
        inCrowd ? this.redis.run<number>('joinCrowd', [this.#crowdKey], toMember(pubkey, sid), life) : 0,
      ])
      if (overfull.length > 0) await this.#trim(pubkey, overfull, sid)
      return crowdSize
    } catch (error) {
      // Half of it may have been written, and would hold a place.
      this.endSessions(pubkey, [sid]).catch(() => undefined)
      throw error
    }
  }

  readSessions(pubkey: string, sids: readonly string[]): Promise<(string | undefined)[]> {
    return this.redis.read(sids.map((sid) => this.#sessionKey(pubkey, sid)))
  }

  async replaceSession(pubkey: string, sid: string, before: string, after: string): Promise<boolean> {
    return (await this.redis.run('replaceSession', [this.#sessionKey(pubkey, sid)], before, after)) === 1
  }

  async listSessions(pubkey: string): Promise<Map<string, string>> {
    const lists = [false, true].map((grants) =>
      this.redis.run<string[]>('readList', [this.#listKey(pubkey, grants)]),
    )
    return this.#live(pubkey, (await Promise.all(lists)).flat())
  }

  async endSessions(pubkey: string, sids: readonly string[]): Promise<number> {
    if (sids.length === 0) return 0
    const end = async (grants: boolean): Promise<number> => {
      const own = sids.filter((sid) => isGrant(sid) === grants)
      const keys = [this.#listKey(pubkey, grants), ...own.map((sid) => this.#sessionKey(pubkey, sid))]
      return own.length > 0 ? this.redis.run('endSessions', keys, ...own) : 0
    }
    const members = sids.map((sid) => toMember(pubkey, sid))
    // A place that is left behind does no harm, and must not fail a logout.
    const leaving = this.redis.run('leaveCrowd', [this.#crowdKey], ...members).catch(() => undefined)
    const [logins, grants] = await Promise.all([end(false), end(true), leaving])
    return logins + grants
  }

  crowdSize(): Promise<number> {
    return this.redis.run('crowdSize', [this.#crowdKey])
  }

  async takeOldest(cap: number, life: number): Promise<SessionId[]> {
    const members = await this.redis.run<string[]>('takeOldest', [this.#crowdKey], cap, MOST_TAKEN, life)
    return members.map(fromMember)
  }

  /** Sessions that have expired hold no place. */
  async #trim(pubkey: string, sids: string[], added: string): Promise<void> {
    const live = await this.#live(pubkey, sids)
    await this.endSessions(pubkey, [
      ...sids.filter((sid) => !live.has(sid)),
      ...pastCap([...live.keys()], added),
    ])
  }

  async #live(pubkey: string, sids: string[]): Promise<Map<string, string>> {
    const records = sids.length > 0 ? await this.readSessions(pubkey, sids) : []
    return new Map(sids.flatMap((sid, index) => (records[index] ? [[sid, records[index]]] : [])))
  }

  // The first release takes anything under "sessions" for a login, so grants are kept apart.
  #listKey(pubkey: string, grants: boolean): string {
    return `${this.prefix}${grants ? 'grants' : 'sessions'}:{${pubkey}}`
  }

  #sessionKey(pubkey: string, sid: string): string {
    return `${this.#listKey(pubkey, isGrant(sid))}:${sid}`
  }
}
