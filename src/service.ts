import type { FastifyInstance } from 'fastify'
import type { Logger } from 'pino'
import { Apps } from './access/apps/apps.js'
import { clientsFileOf, openClients } from './access/clients/open-clients.js'
import { unnamedManagerWarnings } from './access/explain.js'
import { followRoster } from './access/follow-roster.js'
import { followLists } from './access/lists/follow-lists.js'
import { AccessWatch } from './access/losses/watch.js'
import { accessFileOf, openPolicy } from './access/open-policy.js'
import { EventReader } from './access/relays/event-reader.js'
import { Profiles } from './access/relays/profiles.js'
import { checkForSlips } from './access/slips.js'
import { buildApp } from './app.js'
import type { Config } from './core/config/config.js'
import { VerifierPool } from './core/nip98/verifier-pool.js'
import { randomKey } from './core/sessions/secrets.js'
import { Sessions } from './core/sessions/sessions.js'
import { UnlistedKeys } from './core/sessions/unlisted-keys.js'
import { openStore } from './core/store/open-store.js'
import { AccessTokens } from './core/tokens/access-tokens.js'
import { openKeys } from './core/tokens/open-keys.js'
import { keyAgreementCheck } from './features/health/key-agreement.js'
import { recordChanges, saveHistory } from './features/history/recorder.js'
import { openWebhook, postRequests } from './features/history/webhook.js'
import { blockedLinksCheck } from './features/joining/links/blocked-links.js'
import { orphanedLinksCheck } from './features/joining/links/orphaned-links.js'
import { RequestBell } from './features/joining/requests.js'
import { forgetAnswered } from './features/joining/waiting.js'
import { endsCheck } from './features/members/ends.js'
import { Announcer } from './features/oidc/announcer.js'
import { LOGOUT, logoutChannel } from './features/oidc/logout-tokens.js'
import { forgetUses } from './features/personal-tokens/uses.js'
import { Outbox } from './outbox/outbox.js'
import { readTheme } from './pages/theme.js'
import type { Parts } from './parts.js'
import { Journal } from './roster/changes/journal.js'
import { History } from './roster/history/history.js'
import { shelvesIn } from './roster/history/shelves.js'
import type { Clock } from './util/clock.js'
import { ignoreRefusal } from './util/errors.js'
import { Repeater } from './util/repeater.js'

/** Puts the parts together. The app is not yet listening, and closing it closes them all. */
export async function createService(config: Config, clock: Clock, log: Logger): Promise<FastifyInstance> {
  const repeater = new Repeater((fault) => log.error(fault))
  const theme = await readTheme(config)
  for (const warning of theme.warnings) log.warn(warning)
  const accessFile = accessFileOf(config)
  const policy = await openPolicy(accessFile, config, clock, log, repeater)
  await checkForSlips(config, policy)
  const clientsFile = clientsFileOf(config)
  const clients = await openClients(clientsFile, config.publicUrl, log, repeater)
  const keys = await openKeys(config, clock, log, repeater)
  const store = await openStore(config, clock, log, repeater)
  const roster = await followRoster(policy, config, store, log, repeater)
  const verifier = new VerifierPool(config.verifier, config.verifyWorkers, (fault) => log.error(fault))
  // Waited for, so that a start which fails later does not exit while a thread is loading.
  await verifier.probe().catch(() => undefined)
  const reader = new EventReader((signed) => verifier.verifyInTurn(signed), clock, config.eventWindow)
  await followLists(policy, { config, clock, store, reader, report: log }, repeater)
  if (policy.knownRoster) for (const warning of unnamedManagerWarnings(policy)) log.warn(warning)
  const tokens = new AccessTokens(keys, config.publicUrl, config.tokenTtl, clock)
  const unlisted = new UnlistedKeys({ store, policy, config, clock, log })
  const sessions = new Sessions(store, unlisted, config, clock)
  const watch = new AccessWatch({ policy, clients, sessions, store, clock })
  const replicaId = randomKey().slice(0, 6)
  const outbox = new Outbox({ store, clock, replicaId, log })
  const files = [accessFile, clientsFile].flatMap((file) => file ?? [])
  const parts: Parts = {
    config,
    clock,
    replicaId,
    outbox,
    history: new History(shelvesIn(config.dataDir, config.redis && store.queues)),
    store,
    verifier,
    keys,
    tokens,
    sessions,
    unlisted,
    policy,
    roster,
    watch,
    journal: new Journal(log),
    profiles: new Profiles({ config, clock, reader, log, hasProfile: (pubkey) => !policy.isKeyless(pubkey) }),
    clients,
    apps: new Apps(config, policy, clients),
  }
  repeater.every(1000, keyAgreementCheck(parts))
  for (const check of [orphanedLinksCheck(parts), blockedLinksCheck(parts)])
    repeater.every(1000, () => check().catch(ignoreRefusal))
  recordChanges(parts)
  repeater.every(1000, () => saveHistory(parts))
  openWebhook(parts)
  const announcer = new Announcer(parts)
  if (clientsFile) {
    outbox.channels.set(LOGOUT, logoutChannel(parts))
    sessions.onEnding = announcer.onEnding
  }
  if (outbox.channels.size > 0) repeater.every(200, () => outbox.work())
  watch.onLoss.push(announcer.onLoss, (loss) => forgetUses(parts, loss))
  watch.onChange.push((present) => forgetAnswered(parts, present))
  await watch.look()
  repeater.every(100, () => watch.look())
  const checkEnds = endsCheck(parts)
  repeater.every(500, () => checkEnds().catch(ignoreRefusal))

  const bell = new RequestBell(clock, (requests) => postRequests(parts, requests))
  if (config.webhookUrl) repeater.every(500, () => bell.flush())
  const app = await buildApp(parts, theme, bell, log)
  app.addHook('onClose', async () => {
    // What has changed by now must be announced, since the next start takes it for granted.
    if (clientsFile) {
      await Promise.all([...files.map((file) => file.catchUp()), policy.needsRoster && roster.refresh()])
      await watch.lookLast()
    }
    repeater.stop()
    await bell.flush(true)
    await outbox.close(Boolean(config.redis))
    reader.close()
    store.close()
    await verifier.close()
  })
  if (config.metricsPort) {
    // Loaded only when it is wanted, since it costs memory.
    const { serveMetrics } = await import('./features/health/metrics.js')
    await serveMetrics(app, { ...parts, files }, config.metricsPort)
  }
  return app
}
