import { once } from 'node:events'
import { Cluster, type Redis } from 'ioredis'
import type { Logger } from 'pino'
import { causeOf, Refusal } from '../../errors.js'
import * as scripts from './scripts.js'

const ADVICE: [RegExp, string][] = [
  [
    /WRONGPASS|NOAUTH/,
    'Redis refused the password. Correct the user name and password in REDIS_URL (for a Sentinel, REDIS_SENTINEL_PASSWORD).',
  ],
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
  failures = 0

  constructor(
    private readonly client: Redis | Cluster,
    private readonly log: Logger,
  ) {
    for (const [name, lua] of Object.entries(scripts)) client.defineCommand(name, { lua })
    client.on('error', (error) => this.#logFault(error))
    client.on('node error', (error) => this.#logFault(error))
    // A cluster would connect to a node at its first command, and refuse the others meanwhile.
    client.on('+node', (node: Redis) => node.connect().catch(() => undefined))
    client.on('ready', () => {
      this.#loggedAt.clear()
      log.info('Connected to Redis.')
      this.#warnOfEviction().catch(() => log.debug('Redis did not tell its eviction policy.'))
    })
  }

  /** Waits for one attempt only: the service starts whether Redis is there or not. */
  async untilReady(): Promise<void> {
    const signal = AbortSignal.timeout(1500)
    const ready = async (client: Redis | Cluster): Promise<unknown> =>
      client.status === 'ready' || once(client, 'ready', { signal }).catch(() => undefined)
    await ready(this.client)
    await Promise.all(this.#masters().map(ready))
  }

  async run<Result>(
    script: keyof typeof scripts,
    keys: string[],
    ...args: (string | number)[]
  ): Promise<Result> {
    try {
      this.#batchWrites()
      return await Reflect.get(this.client, script).call(this.client, keys.length, ...keys, ...args)
    } catch (error) {
      this.failures++
      this.#logFault(error)
      throw new Refusal('unavailable', 'The store is not available. Try again shortly.')
    }
  }

  close(): void {
    this.client.disconnect()
  }

  #masters(): Redis[] {
    return this.client instanceof Cluster ? this.client.nodes('master') : [this.client]
  }

  // One system call for all the commands of an event loop turn. ioredis's auto-pipelining does that too,
  // but holds each batch until the one before is answered, which doubles the wait on a frozen Redis.
  #batchWrites(): void {
    const socket = this.client instanceof Cluster ? undefined : this.client.stream
    if (!socket || socket.writableCorked) return
    socket.cork()
    setImmediate(() => socket.uncork())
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
    await this.untilReady()
    // INFO, because hosted services often turn CONFIG off.
    const reports = await Promise.all(this.#masters().map((node) => node.info('memory')))
    const policy = /maxmemory_policy:(?!noeviction)(\S+)/.exec(reports.join())?.[1]
    if (!policy) return
    this.log.warn(
      `Redis has the eviction policy ${policy}: when full, it forgets used events, which can then be replayed. Set maxmemory-policy to noeviction.`,
    )
  }
}
