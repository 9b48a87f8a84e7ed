import type { FastifyInstance } from 'fastify'
import type { Logger } from 'pino'
import { Apps } from './access/apps/apps.js'
import { clientsFileOf, openClients } from './access/clients/open-clients.js'
import { unnamedManagerWarnings } from './access/explain.js'
import { followRoster } from './access/follow-roster.js'
import { accessFrom } from './access/for-core.js'
import { followLists } from './access/lists/follow-lists.js'
import { AccessWatch } from './access/losses/watch.js'
import { accessFileOf, openPolicy } from './access/open-policy.js'
import { EventReader } from './access/relays/event-reader.js'
import { Profiles } from './access/relays/profiles.js'
import { checkForSlips } from './access/slips.js'
import { buildApp } from './app.js'
import type { Config } from './config/config.js'
import { assembleCore, closeResources, openResources } from './core/core.js'
import { Outbox } from './outbox/outbox.js'
import { readTheme } from './pages/theme.js'
import type { Parts } from './parts.js'
import { Journal } from './roster/changes/journal.js'
import { History } from './roster/history/history.js'
import { shelvesIn } from './roster/history/shelves.js'
import type { Clock } from './util/clock.js'
import { Repeater } from './util/repeater.js'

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
  const { store, verifier } = resources
  const roster = await followRoster(policy, config, store, log, repeater)
  const reader = new EventReader((signed) => verifier.verifyInTurn(signed), clock, config.eventWindow)
  if (accessFile) await followLists(policy, { config, clock, store, reader, report: log }, repeater)
  if (policy.knownRoster) for (const warning of unnamedManagerWarnings(policy)) log.warn(warning)
  const apps = new Apps(config, policy, clients)
  const core = assembleCore(resources, accessFrom(policy, roster, apps, clients))
  const watch = new AccessWatch({ ...core, policy, clients })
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
    journal: new Journal(log),
    history: new History(shelvesIn(config.dataDir, config.redis && store.queues)),
    profiles: new Profiles({ config, clock, reader, log, hasProfile: (pubkey) => !policy.isKeyless(pubkey) }),
  }

  const { app, closeFeatures } = await buildApp(parts, theme)
  if (outbox.channels.size > 0) repeater.every(200, () => outbox.work())
  await watch.look()
  const keepWatching = (): void => repeater.every(100, () => watch.look())
  if (files.length > 0) keepWatching()
  else roster.whenInUse(keepWatching)

  app.addHook('onClose', async () => {
    // What has changed by now must be announced, since the next start takes it for granted.
    if (clientsFile) {
      await Promise.all([...files.map((file) => file.catchUp()), policy.needsRoster && roster.refresh()])
      await watch.lookLast()
    }
    repeater.stop()
    await closeFeatures()
    await outbox.close(Boolean(config.redis))
    reader.close()
    await closeResources(resources)
  })
  if (config.metricsPort) {
    // Loaded only when it is wanted, since it costs memory.
    const { serveMetrics } = await import('./features/health/metrics.js')
    await serveMetrics(app, { ...parts, files }, config.metricsPort)
  }
  return app
}
