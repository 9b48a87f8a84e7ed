import { setTimeout as sleep } from 'node:timers/promises'
import { Cluster, type Redis, ReplyError } from 'ioredis'
import type { RedisSettings } from '../../config/redis-settings.js'
import { createRedisClient } from './client.js'
import { FaultLog, type FaultSink } from './fault-log.js'
import { freeIn, type MemoryReport, parseMemoryReport } from './memory-report.js'
import { ReadBatcher } from './read-batcher.js'
import * as scripts from './scripts.js'

type Script = keyof typeof scripts
type Argument = string | number | Buffer

const FIRST_WAIT = 1500
const MAX_TRANSFER_TIME = 300_000
/** Bytes a millisecond. Redis is silent while it is being sent to, so the wait for it grows with the size. */
const SLOWEST_UPLOAD = 100

/** Bytes. Near its limit, Redis takes a small write and refuses a login. */
const LEAST_FREE = 16 * 1024
const LEAST_FREE_AFTER_REFUSAL = 256 * 1024

/** Every command that a script calls. The user needs them all, and one login does not try them all. */
const SCRIPT_COMMANDS = [
  ...new Set(
    Object.values(scripts)
      .join()
      .match(/(?<=redis\.call\(')\w+/g),
  ),
]

// Some hosted services are a cluster behind one address, and only this error tells.
const isCrossSlot = (error: unknown): boolean =>
  error instanceof ReplyError && /CROSSSLOT|same (hash )?slot/i.test(String(error))

/** Runs scripts on Redis, and turns every failure into "unavailable". */
export class RedisConnection {
  /** When SELECT fails, ioredis carries on in database 0. */
  #selectError: Error | undefined
  /** Whether one command may name keys of different hash slots. */
  #mixesSlots: boolean
  readonly #reads = new ReadBatcher((keys) => this.client.mget(keys))

  /** Waits a moment only: the service starts whether Redis is there or not. */
  static async open(settings: RedisSettings, log: FaultSink): Promise<RedisConnection> {
    const connection = new RedisConnection(settings, createRedisClient(settings), new FaultLog(log))
    await connection.#untilReady()
    return connection
  }

  private constructor(
    private readonly settings: RedisSettings,
    private readonly client: Redis | Cluster,
    readonly faults: FaultLog,
  ) {
    this.#mixesSlots = !(client instanceof Cluster)
    for (const [name, lua] of Object.entries(scripts)) client.defineCommand(name, { lua })
    for (const name of ['error', 'node error', 'sentinelError'])
      client.on(name, (error) => this.#onError(error))
    client.on('close', () => {
      this.#selectError = undefined
    })
    // A cluster would connect to a node at its first command, and refuse the others meanwhile.
    client.on('+node', (node: Redis) => node.connect().catch(() => undefined))
  }

  /** Moves a large value on a connection of its own, where it holds up no other command and may take its time. */
  async transfer<Result>(
    sentBytes: number,
    move: (own: RedisConnection) => Promise<Result>,
  ): Promise<Result> {
    const timeouts = { commandTimeout: MAX_TRANSFER_TIME, socketTimeout: 5000 + sentBytes / SLOWEST_UPLOAD }
    const own = new RedisConnection(this.settings, createRedisClient(this.settings, timeouts), this.faults)
    await own.#untilReady(5000)
    return move(own).finally(() => own.close())
  }

  async #untilReady(patience = FIRST_WAIT): Promise<void> {
    const isReady = (): boolean => [this.client, ...this.#masters()].every(({ status }) => status === 'ready')
    for (let waited = 0; waited < patience && !isReady(); waited += 10) await sleep(10)
  }

  run<Result>(script: Script, keys: string[], ...args: Argument[]): Promise<Result> {
    return this.#send(() => this.#call(script, keys, args))
  }

  /** Undefined, with nothing done, where the keys may lie on different shards. */
  runAcrossSlots<Result>(script: Script, keys: string[], ...args: Argument[]): Promise<Result | undefined> {
    return this.#send(async () => {
      try {
        return this.#mixesSlots ? await this.#call<Result>(script, keys, args) : undefined
      } catch (error) {
        if (!isCrossSlot(error)) throw error
        this.#mixesSlots = false
        return undefined
      }
    })
  }

  /** The keys share a hash tag. */
  async read(keys: string[]): Promise<(string | undefined)[]> {
    if (this.#selectError) throw this.faults.refuse(this.#selectError)
    const isBatched = this.#mixesSlots
    try {
      const values = await (isBatched ? this.#reads.read(keys) : this.client.mget(keys))
      return values.map((value) => value ?? undefined)
    } catch (error) {
      if (!(isBatched && isCrossSlot(error))) throw this.faults.refuse(error)
      this.#mixesSlots = false
      return this.read(keys)
    }
  }

  /** For a large value, which would hold the event loop while it is decoded. */
  readBytes(keys: string[]): Promise<(Buffer | null)[]> {
    return this.#send(() => this.client.mgetBuffer(keys))
  }

  /** Rejects unless a login would work, and changes nothing. No reports come if INFO is not allowed. */
  async examine(prefix: string): Promise<MemoryReport[]> {
    await this.run('trial', [`${prefix}trial`], 'MGET', ...SCRIPT_COMMANDS)
    const reports = await this.memoryReports()
    const wasFull = this.faults.wasJustFull()
    const free = wasFull && reports.length === 0 ? 0 : freeIn(reports)
    if (free < (wasFull ? LEAST_FREE_AFTER_REFUSAL : LEAST_FREE)) throw this.faults.refuseAsFull()
    return reports
  }

  close(): void {
    this.client.disconnect()
  }

  async #send<Result>(command: () => Promise<Result>): Promise<Result> {
    try {
      if (this.#selectError) throw this.#selectError
      return await command()
    } catch (error) {
      throw this.faults.refuse(error)
    }
  }

  #call<Result>(script: Script, keys: string[], args: Argument[]): Promise<Result> {
    this.#batchWrites()
    return Reflect.get(this.client, script).call(this.client, keys.length, ...keys, ...args)
  }

  // INFO, because hosted services often turn CONFIG off.
  async memoryReports(): Promise<MemoryReport[]> {
    try {
      return (await Promise.all(this.#masters().map((node) => node.info('memory')))).map(parseMemoryReport)
    } catch (error) {
      if (error instanceof ReplyError) return []
      throw this.faults.refuse(error)
    }
  }

  #onError(error: Error & { command?: { name: string } }): void {
    this.faults.noteConnectionError(error)
    if (error.command?.name !== 'select' || this.client instanceof Cluster) return
    this.#selectError = error
    this.client.disconnect(true)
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
}
