import Fastify, { type FastifyInstance } from 'fastify'
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client'
import type { WatchedFile } from '../../access/files/watched-file.js'
import type { TokenHook } from '../../access/hook/token-hook.js'
import type { MemberList } from '../../access/lists/member-list.js'
import { labelOf } from '../../access/lists/source.js'
import { CONNECTION_OPTIONS, listenError } from '../../core/http/server.js'
import { LOGIN_PATH } from '../../core/login/login.js'
import type { Parts } from '../../parts.js'

type Reading = number | [label: string, value: number][]
type Measured = Pick<
  Parts,
  'config' | 'clock' | 'verifier' | 'store' | 'keys' | 'unlisted' | 'policy' | 'journal' | 'roster' | 'outbox'
> & {
  files: readonly Pick<WatchedFile<unknown>, 'kind' | 'lastEditWasRefused'>[]
  hook: TokenHook | undefined
}

/** Serves /metrics on a port of its own, until the app closes. Every label comes from a fixed set. */
export async function serveMetrics(app: FastifyInstance, parts: Measured, port: number): Promise<void> {
  const registry = new Registry()
  collectDefaultMetrics({ register: registry })
  // These gauges are named like counters. The same names without "_total" give the same, by type.
  for (const kind of ['handles', 'requests', 'resources'])
    registry.removeSingleMetric(`nodejs_active_${kind}_total`)
  measureRequests(app, [registry])
  measurePasskeys(app, parts, [registry])
  measureLogouts(parts, [registry])
  measureParts(parts, [registry])

  const server = Fastify({ ...CONNECTION_OPTIONS, forceCloseConnections: true })
  server.get('/metrics', async (_request, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  )
  server.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ error: 'not_found', error_description: 'This port serves only GET /metrics.' }),
  )
  const { host } = parts.config
  await server
    .listen({ host, port })
    .catch((error) => Promise.reject(listenError(error, 'METRICS_PORT', host, port)))
  app.addHook('onClose', () => server.close())
}

function measureRequests(app: FastifyInstance, registers: Registry[]): void {
  const logins = new Counter({
    name: 'nostr_auth_logins_total',
    help: 'Login attempts, by "ok", "passkey step" or the error code.',
    labelNames: ['outcome'],
    registers,
  })
  logins.inc({ outcome: 'ok' }, 0)
  const answers = new Counter({
    name: 'nostr_auth_answers_total',
    help: 'Answers, by route and status.',
    labelNames: ['route', 'status'],
    registers,
  })
  const duration = new Histogram({
    name: 'nostr_auth_request_duration_seconds',
    help: 'Time to answer a request.',
    labelNames: ['method', 'route'],
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5],
    registers,
  })
  app.addHook('onSend', ({ method, routeOptions, refusal, outcome }, reply, _payload, done) => {
    // The route's pattern, never the path that was asked for.
    const route = routeOptions.url ?? 'unknown'
    duration.observe({ method, route }, reply.elapsedTime / 1000)
    answers.inc({ route, status: reply.statusCode })
    if (method === 'POST' && route === LOGIN_PATH) logins.inc({ outcome: outcome ?? refusal?.code ?? 'ok' })
    done()
  })
}

function measurePasskeys(app: FastifyInstance, { journal }: Measured, registers: Registry[]): void {
  const events = new Counter({
    name: 'nostr_auth_passkeys_total',
    help: 'Passkey sign-ins, refusals, additions and removals.',
    labelNames: ['event'],
    registers,
  })
  for (const event of ['sign_in', 'refusal', 'addition', 'removal']) events.inc({ event }, 0)
  journal.changed.on(({ record: { action, before } }) => {
    if (['add passkey', 'join', 'recover'].includes(action)) events.inc({ event: 'addition' })
    // An addition can push the oldest one out.
    if (action !== 'rename passkey' && Array.isArray(before.passkeys))
      events.inc({ event: 'removal' }, before.passkeys.length)
  })
  app.addHook('onSend', ({ method, routeOptions }, { statusCode }, _payload, done) => {
    if (method === 'POST' && routeOptions.url === '/auth/nostr/passkey' && statusCode !== 204)
      events.inc({ event: statusCode === 200 ? 'sign_in' : 'refusal' })
    done()
  })
}

function measureLogouts({ journal }: Measured, registers: Registry[]): void {
  const attempts = new Counter({
    name: 'nostr_auth_backchannel_logouts_total',
    help: 'Attempts to tell a client of a sign-out: delivered, refused, failed or dropped.',
    labelNames: ['client', 'outcome'],
    registers,
  })
  journal.happened.on(({ action, client, outcome }) => {
    if (action === 'tell client') attempts.inc({ client, outcome })
  })
}

function measureParts(
  { verifier, store, keys, clock, unlisted, policy, roster, files, outbox, hook }: Measured,
  registers: Registry[],
): void {
  /** A name that ends with "_total" is a counter. With a label, `read` gives a value for each of its values. */
  function metric(name: string, help: string, read: () => Reading | Promise<Reading>, label = ''): void {
    const Kind = (name.endsWith('_total') ? Counter : Gauge) as typeof Gauge
    new Kind({
      name: `nostr_auth_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers,
      async collect() {
        const reading = await read()
        this.reset()
        for (const [which, value] of typeof reading === 'number' ? [['', reading] as const] : reading)
          this[Kind === Gauge ? 'set' : 'inc'](label ? { [label]: which } : {}, value)
      },
    })
  }
  const byList = (read: (list: MemberList) => number) => (): Reading =>
    [...policy.lists.values()].map((list) => [labelOf(list.source), read(list)])

  metric('verify_queue_depth', 'Signatures that are waiting or being checked.', () => verifier.waiting)
  metric('store_errors_total', 'Store operations that failed.', () => store.failures)
  metric('sessions', 'Live sessions that count against the cap.', () =>
    store.unlistedCount().catch(() => Number.NaN),
  )
  metric('sessions_cap', 'MAX_SESSIONS as it applies now.', () => unlisted.cap)
  metric('sessions_gave_way_total', 'Sessions that this replica ended to make room.', () => unlisted.evicted)
  metric('outbox_waiting', 'Notices that some receiver is still owed.', () => outbox.measure().count)
  metric('outbox_oldest_age_seconds', 'How long the oldest of them has waited.', () => outbox.measure().age)
  metric('outbox_lost_total', 'Notices that this replica gave up for lack of room.', () => outbox.lost)
  if (hook)
    metric(
      'token_hook_calls_total',
      'Calls to the token hook, by outcome.',
      () => Object.entries(hook.calls),
      'outcome',
    )
  const refusedEdits = (): Reading =>
    files.map((file) => [file.kind.setting, Number(file.lastEditWasRefused)])
  metric('file_edit_refused', '1 while the last edit of a file is refused.', refusedEdits, 'setting')
  const ages = byList(({ age }) => age)
  metric('list_age_seconds', 'Time since a list was last read. +Inf if it never was.', ages, 'list')
  const retirements = byList(({ isRetired }) => Number(isRetired))
  metric('list_retired', '1 while a list is retired by its author.', retirements, 'list')
  const setAside = async (): Promise<number> => (await roster.setAsideFiles()).length
  metric('roster_set_aside_files', 'Rosters in DATA_DIR that are not in force, and need a look.', setAside)
  const isNewest = (): number => Number(roster.isNewest())
  metric('roster_confirmed', '0 while this replica cannot confirm that its roster is the newest.', isNewest)
  // Nothing says when a key in SIGNING_KEY was made.
  if (keys.signing().createdAt === undefined) return
  const keyAge = (): number => (clock() - Number(keys.signing().createdAt)) / 1000
  metric('signing_key_age_seconds', 'Time since the key that signs was made.', keyAge)
}
