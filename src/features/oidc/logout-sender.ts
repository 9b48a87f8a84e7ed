// Delivers logout tokens. This is the only place where the service calls a client.

import { randomUUID } from 'node:crypto'
import { request as requestHttp } from 'node:http'
import { request as requestHttps } from 'node:https'
import PQueue from 'p-queue'
import pRetry from 'p-retry'
import type { Parts } from '../../auth/parts.js'
import { toSeconds } from '../../clock.js'
import { causeOf } from '../../errors.js'
import { USER_AGENT } from '../../nostr/relay-connection.js'
import { signJwt } from '../../tokens/jwt.js'

const EVENT = 'http://schemas.openid.net/event/backchannel-logout'
/** In seconds. Immich takes none that is older. */
const TOKEN_LIFE = 120
const TIME_LIMIT = 10_000
/** After 1, 2, 4, 8, 16, 32, 60 and 60 seconds. */
const RETRIES = { retries: 8, minTimeout: 1000, maxTimeout: 60_000 }
/** For each client. Strangers have a share of their own, so that they cannot crowd out anyone else. */
const MAX_WAITING = { trusted: 50_000, strangers: 1000 }

export interface Notice {
  pubkey: string
  /** Undefined ends all of the key's sessions at the client. */
  sid: string | undefined
  /** False for what anyone can cause. */
  isTrusted: boolean
}

interface Line {
  /** One request at a time, which keeps the order and floods no app. */
  queue: PQueue
  waiting: typeof MAX_WAITING
  /** Those whose first attempt has not begun. */
  untried: Set<string>
}

export class LogoutSender {
  /** Each client has its own, so one that hangs delays no other. */
  readonly #lines = new Map<string, Line>()
  #isClosed = false

  constructor(
    private readonly parts: Pick<Parts, 'config' | 'clock' | 'keys' | 'clients' | 'journal'>,
    private readonly retries = RETRIES,
  ) {}

  /** Never rejects, and nobody need wait for it. */
  async send(client: string, notice: Notice): Promise<void> {
    const line = this.#lines.get(client) ?? {
      queue: new PQueue({ concurrency: 1 }),
      waiting: { trusted: 0, strangers: 0 },
      untried: new Set(),
    }
    this.#lines.set(client, line)
    const share = notice.isTrusted ? 'trusted' : 'strangers'
    const name = `${share} ${notice.pubkey} ${notice.sid}`
    if (line.untried.has(name)) return
    if (line.waiting[share] >= MAX_WAITING[share])
      return this.#record(client, notice, 'dropped', 'too many are waiting')

    line.waiting[share]++
    line.untried.add(name)
    const attempt = (): Promise<void> => {
      line.untried.delete(name)
      return this.#attempt(client, notice)
    }
    // A new notice goes before one that has failed, and a stranger's goes last.
    const inTurn = (number: number): Promise<void> =>
      line.queue.add(attempt, { priority: 2 * Number(notice.isTrusted) + Number(number === 1) })
    await pRetry(inTurn, { ...this.retries, unref: true }).catch(() =>
      this.#record(client, notice, 'dropped', 'every attempt failed'),
    )
    line.waiting[share]--
  }

  close(): void {
    this.#isClosed = true
  }

  /** Throws if another attempt may help. */
  async #attempt(client: string, notice: Notice): Promise<void> {
    const uri = this.parts.clients.get(client)?.logoutUri
    if (!uri || this.#isClosed) return
    const status = await post(uri, await this.#sign(client, notice)).catch(causeOf)
    const reason = typeof status === 'number' ? `it answered ${status}` : status
    if (typeof status === 'number' && status < 300) return this.#record(client, notice, 'delivered')
    if (typeof status === 'number' && status < 500) return this.#record(client, notice, 'refused', reason)
    this.#record(client, notice, 'failed', reason)
    throw new Error(reason)
  }

  /** A new one for each attempt, since clients refuse one that is old or that they have seen. */
  #sign(aud: string, { pubkey, sid }: Notice): Promise<string> {
    const { config, clock, keys } = this.parts
    const iat = toSeconds(clock())
    const claims = {
      iss: config.publicUrl,
      aud,
      iat,
      exp: iat + TOKEN_LIFE,
      jti: randomUUID(),
      sub: pubkey,
      sid,
      events: { [EVENT]: {} },
    }
    return signJwt(keys, claims, 'logout+jwt')
  }

  #record(client: string, { pubkey }: Notice, outcome: string, reason?: string): void {
    this.parts.journal.record(
      { action: 'tell client', client, pubkey, outcome, reason },
      'back-channel logout',
      reason ? 'warn' : 'info',
    )
  }
}

/** Gives the answer's status. It follows no redirect, and reads no body. */
function post(uri: string, logout_token: string): Promise<number> {
  const headers = { 'content-type': 'application/x-www-form-urlencoded', 'user-agent': USER_AGENT }
  const request = /^https:/i.test(uri) ? requestHttps : requestHttp
  return new Promise((resolve, reject) => {
    request(
      uri,
      { method: 'POST', headers, agent: false, signal: AbortSignal.timeout(TIME_LIMIT) },
      (answer) => {
        resolve(answer.statusCode ?? 500)
        answer.destroy()
      },
    )
      .on('error', (error) =>
        reject(error.name === 'AbortError' ? new Error(`no answer in ${TIME_LIMIT / 1000} s`) : error),
      )
      .end(String(new URLSearchParams({ logout_token })))
  })
}
