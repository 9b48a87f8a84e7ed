import { once } from 'node:events'
import type { Redis } from 'ioredis'
import type { Logger } from 'pino'
import { causeOf, Refusal } from '../errors.js'
import * as scripts from './redis-scripts.js'

const ADVICE: [RegExp, string][] = [
  [/^(WRONGPASS|NOAUTH)/, 'Redis refused the password. Correct the user name and password in REDIS_URL.'],
  [
    /^NOPERM|can't (run|access)/,
    'Redis denied a command. Let its user run scripts on the keys under REDIS_PREFIX.',
  ],
  [/^OOM/, 'Redis is out of memory. Raise its maxmemory.'],
  [/^READONLY/, 'Redis is a read-only replica. Point the service at the master.'],
  [/CERT|SSL|TLS/, 'The TLS connection to Redis failed. For a private CA, set NODE_EXTRA_CA_CERTS.'],
]

/** The same fault is logged again only after this long, however many requests meet it. */
const QUIET_TIME = 60_000

/** Runs scripts on Redis, turns every failure into "unavailable", and logs why. */
export class RedisConnection {
  readonly #loggedAt = new Map<string, number>()

  constructor(
    private readonly client: Redis,
    private readonly log: Logger,
  ) {
    for (const [name, lua] of Object.entries(scripts)) client.defineCommand(name, { lua })
    client.on('error', (error) => this.#logFault(error))
    client.on('ready', () => {
      this.#loggedAt.clear()
      log.info('Connected to Redis.')
      this.#warnOfEviction().catch(() => log.debug('Redis did not tell its eviction policy.'))
    })
  }

  /** Waits for the first attempt only: the service starts whether Redis is there or not. */
  async firstAttempt(): Promise<void> {
    await once(this.client, 'ready', { signal: AbortSignal.timeout(1500) }).catch(() => undefined)
  }

  async run<Result>(
    script: keyof typeof scripts,
    keys: string[],
    ...args: (string | number)[]
  ): Promise<Result> {
    try {
      return await Reflect.get(this.client, script).call(this.client, keys.length, ...keys, ...args)
    } catch (error) {
      this.#logFault(error)
      throw new Refusal('unavailable', 'The store is not available. Try again shortly.')
    }
  }

  close(): void {
    this.client.disconnect()
  }

  // Never the error itself: ioredis attaches the command to it, and that can hold the password.
  #logFault(error: unknown): void {
    const cause = causeOf(error)
    const advice = ADVICE.find(([pattern]) => pattern.test(cause))?.[1] ?? 'Redis does not answer.'
    if (performance.now() - (this.#loggedAt.get(advice) ?? -QUIET_TIME) < QUIET_TIME) return
    this.#loggedAt.set(advice, performance.now())
    this.log.error({ cause }, `${advice} Logins get 503 until it works again.`)
  }

  async #warnOfEviction(): Promise<void> {
    // INFO, because hosted services often turn CONFIG off.
    const policy = /maxmemory_policy:(\S+)/.exec(await this.client.info('memory'))?.[1]
    if (!policy || policy === 'noeviction') return
    this.log.warn(
      `Redis has the eviction policy ${policy}: when full, it forgets used events, which can then be replayed. Set maxmemory-policy to noeviction.`,
    )
  }
}
