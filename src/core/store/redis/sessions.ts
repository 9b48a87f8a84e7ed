import {
  fromMember,
  isGrant,
  MOST_TAKEN,
  type NewSession,
  type Opening,
  type SessionId,
  toMember,
} from '../store.js'
import type { RedisConnection } from './connection.js'

/** The session half of the Store interface. On a cluster, the index of unlisted keys' sessions may be on another node than the sessions. */
export class RedisSessions {
  readonly #unlistedKey: string

  constructor(
    protected readonly redis: RedisConnection,
    protected readonly prefix: string,
  ) {
    this.#unlistedKey = `${prefix}crowd`
  }

  async openSession({ pubkey, sid, record, life, isUnlisted, whileStored }: NewSession): Promise<Opening> {
    const keys = [this.#listKey(pubkey, isGrant(sid)), this.#sessionKey(pubkey, sid)]
    if (whileStored) keys.push(this.#sessionKey(pubkey, whileStored))
    try {
      const [held, unlistedCount] = await Promise.all([
        this.redis.run<number>('openSession', keys, sid, record, life),
        isUnlisted
          ? this.redis.run<number>('addUnlisted', [this.#unlistedKey], toMember(pubkey, sid), life)
          : 0,
      ])
      if (held > 0) return { held, unlistedCount }
      await this.endSessions(pubkey, [sid])
      return { held, unlistedCount: 0 }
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
    const lists = [false, true].map((grants) => this.#listKey(pubkey, grants))
    const sids = (await this.redis.run<string[][]>('readLists', lists)).flat()
    const records = sids.length > 0 ? await this.readSessions(pubkey, sids) : []
    // The ids of sessions that have expired would pile up.
    await this.endSessions(
      pubkey,
      sids.filter((_sid, index) => !records[index]),
    )
    return new Map(sids.flatMap((sid, index) => (records[index] ? [[sid, records[index]]] : [])))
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
    const leaving = this.redis.run('removeUnlisted', [this.#unlistedKey], ...members).catch(() => undefined)
    const [logins, grants] = await Promise.all([end(false), end(true), leaving])
    return logins + grants
  }

  now(pubkey: string): Promise<number> {
    return this.redis.run('time', [this.#listKey(pubkey, false)])
  }

  async markUnlisted({ pubkey, sid }: SessionId, life: number): Promise<void> {
    await this.redis.run('addUnlisted', [this.#unlistedKey], toMember(pubkey, sid), life)
  }

  unlistedCount(): Promise<number> {
    return this.redis.run('unlistedCount', [this.#unlistedKey])
  }

  async unlistedKeys(count: number): Promise<string[]> {
    const members = await this.redis.run<string[]>('newestUnlisted', [this.#unlistedKey], count)
    return members.map((member) => fromMember(member).pubkey)
  }

  async takeOldest(cap: number, life: number): Promise<SessionId[]> {
    const members = await this.redis.run<string[]>('takeOldest', [this.#unlistedKey], cap, MOST_TAKEN, life)
    return members.map(fromMember)
  }

  #listKey(pubkey: string, grants: boolean): string {
    return `${this.prefix}${grants ? 'grants' : 'sessions'}:{${pubkey}}`
  }

  #sessionKey(pubkey: string, sid: string): string {
    return `${this.#listKey(pubkey, isGrant(sid))}:${sid}`
  }
}
