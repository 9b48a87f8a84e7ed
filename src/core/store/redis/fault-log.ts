import { ReplyError } from 'ioredis'
import { causeOf, Refusal } from '../../../util/errors.js'
import { t } from '../../../util/sentence.js'

const FULL = 'Redis is out of memory. Raise its maxmemory.'
const SILENT = 'Redis does not answer.'
const UNEXPECTED = 'Redis answered with an error that the service does not expect.'

const ADVICE: [RegExp, string][] = [
  [
    /WRONGPASS|NOAUTH/,
    'Redis refused the password. Correct the user name and password in REDIS_URL (for a Sentinel, REDIS_SENTINEL_PASSWORD).',
  ],
  [
    /NOPERM|ACL failure|can't (run|access)/,
    'Redis denied a command or a key. Give its user the ACL line in docs/operating/redis.md.',
  ],
  [
    /DB index|SELECT is not allowed/,
    'Redis has no database with the number in REDIS_URL. Correct the number, or remove it.',
  ],
  [/^OOM/, FULL],
  [/^READONLY/, 'Redis is a read-only replica. Point the service at the master.'],
  [/^LOADING/, 'Redis is still loading its data.'],
  [/^CLUSTERDOWN/, 'The Redis cluster is down. See its own log.'],
  [/^MISCONF/, 'Redis refuses writes because it cannot save to its disk. See its own log.'],
  [/^(MOVED|CROSSSLOT)/, 'This Redis is a node of a cluster. Put its address in REDIS_CLUSTER.'],
  [/cluster support disabled/, 'This Redis is not a cluster. Use REDIS_URL without REDIS_CLUSTER.'],
  [/invalid reply: null|No such master/, 'The Sentinels know no master by the name in REDIS_MASTER.'],
  [
    /ALTNAME|altnames/,
    "Redis's certificate has neither the name in the settings nor the address that the node announces.",
  ],
  [
    /CERT|SSL|TLS|certificate/,
    'The TLS connection to Redis failed. For a private CA, set NODE_EXTRA_CA_CERTS.',
  ],
  [/ENOTFOUND|EAI_AGAIN/, "Redis's host name cannot be resolved."],
]

const adviceFor = (cause: string, otherwise = SILENT): string =>
  ADVICE.find(([pattern]) => pattern.test(cause))?.[1] ?? otherwise

/** The same fault is logged again only after this long, however many requests meet it. */
const QUIET_TIME = 60_000
/** How long an error still says something about the present. */
const RECENT = 5000
/** Recovery is logged once nothing has failed for this long. */
const SETTLED = 500

export interface FaultSink {
  info(message: string): void
  error(details: { cause: string }, message: string): void
}

/** Logs why commands fail, and when they work again. A dead node that no command needs is no fault. */
export class FaultLog {
  failures = 0
  readonly #loggedAt = new Map<string, number>()
  #connectionError = { cause: '', at: -Infinity }
  #failedAt = -Infinity
  #fullAt = -Infinity
  #hasWorked = false

  constructor(private readonly log: FaultSink) {}

  /** Kept because a command on a broken connection fails without saying what broke it. */
  noteConnectionError(error: unknown): void {
    const cause = causeOf(error)
    const saysLess = adviceFor(cause) === SILENT && adviceFor(this.#recentConnectionError() ?? '') !== SILENT
    if (!saysLess) this.#connectionError = { cause, at: performance.now() }
  }

  // Never logs the error itself: ioredis attaches the command to it, and that can hold the password.
  refuse(error: unknown): Refusal {
    const cause = (error instanceof ReplyError ? undefined : this.#recentConnectionError()) ?? causeOf(error)
    const advice = adviceFor(cause, error instanceof ReplyError ? UNEXPECTED : SILENT)
    if (advice === FULL) this.#fullAt = performance.now()
    return this.#refuse(advice, cause, error instanceof ReplyError)
  }

  refuseAsFull(): Refusal {
    return this.#refuse(FULL, 'at maxmemory')
  }

  wasJustFull(): boolean {
    return performance.now() - this.#fullAt < RECENT
  }

  noteHealthy(): void {
    const isNews = this.#loggedAt.size > 0 || !this.#hasWorked
    if (!isNews || performance.now() - this.#failedAt < SETTLED) return
    this.log.info(this.#hasWorked ? 'Redis works again.' : 'Connected to Redis.')
    this.#hasWorked = true
    this.#loggedAt.clear()
  }

  #recentConnectionError(): string | undefined {
    const { cause, at } = this.#connectionError
    return performance.now() - at < RECENT ? cause : undefined
  }

  #refuse(advice: string, cause: string, wasRefused = false): Refusal {
    this.failures++
    this.#failedAt = performance.now()
    if (this.#failedAt - (this.#loggedAt.get(advice) ?? -Infinity) >= QUIET_TIME) {
      this.#loggedAt.set(advice, this.#failedAt)
      this.log.error({ cause }, `${advice} Logins get 503 until it works again.`)
    }
    return new Refusal('unavailable', t('The store is not available. Try again shortly.'), { wasRefused })
  }
}
