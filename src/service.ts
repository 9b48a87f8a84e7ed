import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import type { Logger } from 'pino'
import { Apps } from './access/apps/apps.js'
import { clientsFileOf, openClients } from './access/clients/open-clients.js'
import { unnamedManagerWarnings } from './access/explain.js'
import type { WatchedFile } from './access/files/watched-file.js'
import { followRoster } from './access/follow-roster.js'
import { accessFrom } from './access/for-core.js'
import { TokenHook } from './access/hook/token-hook.js'
import { followLists } from './access/lists/follow-lists.js'
import { AccessWatch } from './access/losses/watch.js'
import { accessFileOf, openPolicy } from './access/open-policy.js'
import { EventReader } from './access/relays/event-reader.js'
import { Profiles } from './access/relays/profiles.js'
import { checkForSlips } from './access/slips.js'
import { buildApp } from './app.js'
import type { Config } from './config/config.js'
import type { Resources } from './core/core.js'
import { assembleCore, closeResources, openResources } from './core/core.js'
import { Outbox } from './outbox/outbox.js'
import type { Theme } from './pages/theme.js'
import { readTheme } from './pages/theme.js'
import type { Parts } from './parts.js'
import { Journal } from './roster/changes/journal.js'
import { History } from './roster/history/history.js'
import { undoPending } from './roster/pending.js'
import { openWaitingList } from './roster/waiting-list.js'
import type { Clock } from './util/clock.js'
import { Repeater } from './util/repeater.js'

/** With the wait for open requests, these keep a stop under 8 s. */
const LAST_LOOK_MS = 2000
const LAST_NOTICES_MS = 1300

function inTime(milliseconds: number, work: unknown): Promise<unknown> {
  return Promise.race([work, sleep(milliseconds, undefined, { ref: false })])
}

/** Puts the parts together. The app is not yet listening, and closing it closes them all. */
export async function createService(config: Config, clock: Clock, log: Logger): Promise<FastifyInstance> {
  const repeater = new Repeater((fault) => log.error(fault))
  const theme = await readTheme(config)
  for (const warning of theme.warnings) log.warn(warning)
  const [accessFile, clientsFile] = [accessFileOf(config), clientsFileOf(config)]
  const files = [accessFile, clientsFile].flatMap((file) => file ?? [])
  const policy = await openPolicy(accessFile, config, clock, log, repeater)
  await checkForSlips(config, policy)
  const clients = await openClients(clientsFile, config.publicUrl, log, repeater)

  const resources = await openResources(config, clock, log, repeater)
  // A start that fails still closes the store, which saves the sessions again.
  return assemble(config, resources, { theme, files, policy, clients }).catch(async (error) => {
    await closeResources(resources)
    throw error
  })
}

async function assemble(
  config: Config,
  resources: Resources,
  {
    theme,
    files,
    policy,
    clients,
  }: Pick<Parts, 'policy' | 'clients'> & { theme: Theme; files: WatchedFile<unknown>[] },
): Promise<FastifyInstance> {
  const { store, verifier, clock, log, repeater } = resources
  const { accessFile, clientsFile } = config
  const roster = await followRoster(policy, config, store, log, repeater)
  const reader = new EventReader((signed) => verifier.verifyInTurn(signed), clock, config.eventWindow)
  if (accessFile) await followLists(policy, { config, clock, store, reader, report: log }, repeater)
  if (policy.knownRoster) for (const warning of unnamedManagerWarnings(policy)) log.warn(warning)
  const apps = new Apps(config, policy, clients)
  const hook = config.tokenHook && new TokenHook(config.tokenHook, policy, clock, log)
  const core = assembleCore(resources, accessFrom(policy, roster, apps, clients, hook))
  const ledgerParts = { dataDir: config.dataDir, queues: store.queues, repeater }
  const history = new History(ledgerParts)
  const watch = new AccessWatch({
    ...core,
    policy,
    clients,
    undoPending: (present) => undoPending(present, history),
  })
  const journal = new Journal({ ...core, policy, watch, history })
  const outbox = new Outbox(core)
  const parts: Parts = {
    ...core,
    config,
    policy,
    roster,
    clients,
    apps,
    watch,
    outbox,
    journal,
    history,
    waiting: openWaitingList(ledgerParts),
    profiles: new Profiles({ config, clock, reader, log, hasProfile: (pubkey) => !policy.isKeyless(pubkey) }),
  }

  const { app, closeFeatures } = await buildApp(parts, theme)
  outbox.start()
  await watch.look()
  const keepWatching = (): void => repeater.every(100, () => watch.look())
  if (files.length > 0) keepWatching()
  else roster.whenInUse(keepWatching)

  app.addHook('onClose', async () => {
    repeater.stop()
    // An edit of a file must be announced now, since the next start takes it for granted.
    async function announce(): Promise<void> {
      await Promise.all(files.map((file) => file.catchUp()))
      await watch.lookLast()
    }
    await inTime(LAST_LOOK_MS, clientsFile && announce())
    await inTime(
      LAST_NOTICES_MS,
      closeFeatures().then(() => outbox.close()),
    )
    reader.close()
    await closeResources(resources)
  })
  if (config.metricsPort) {
    // Loaded only when it is wanted, since it costs memory.
    const { serveMetrics } = await import('./features/health/metrics.js')
    await serveMetrics(app, { ...parts, files, hook }, config.metricsPort)
  }
  return app
}
