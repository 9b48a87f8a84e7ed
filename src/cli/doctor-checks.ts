// Each check reports what it finds, or throws an OperatorError. None writes anything.

import { once } from 'node:events'
import { createServer } from 'node:net'
import { resolve } from 'node:path'
import { appWarnings } from '../access/apps/explain-apps.js'
import { clientsFileOf, clientWarnings } from '../access/clients/open-clients.js'
import { HOOK_HAS_LAST_WORD, unnamedManagerWarnings } from '../access/explain.js'
import { NO_ROSTER_WARNING } from '../access/follow-roster.js'
import { describeEdition } from '../access/lists/edition.js'
import { accessFileWarnings, whoMaySignIn } from '../access/open-policy.js'
import type { AccessPolicy } from '../access/policy.js'
import { checkForSlips } from '../access/slips.js'
import type { Config } from '../config/config.js'
import { listenError } from '../core/http/server.js'
import { LOGIN_PATH } from '../core/login/login.js'
import { DEFAULT_MAX_SESSIONS } from '../core/store/memory/memory-store.js'
import { RedisConnection } from '../core/store/redis/connection.js'
import { evictionWarning, ROOM_IF_UNKNOWN, roomIn } from '../core/store/redis/memory-report.js'
import { FolderKeyRing } from '../core/tokens/folder-key-ring.js'
import { readKeys } from '../core/tokens/open-keys.js'
import { readTheme } from '../pages/theme.js'
import { FolderCopy } from '../roster/folder-copy.js'
import { toIsoSeconds } from '../util/clock.js'
import { isWritable, ownershipAdvice } from '../util/write-whole.js'
import { askService, differenceFromRunning, localUrl } from './ask-service.js'
import { readAllApps, readPolicy } from './read-policy.js'

export type Report = Record<'info' | 'warn' | 'error', (line: string) => void>

export function checkAddresses({ ownUrls, appUrls }: Config, report: Report): void {
  for (const base of [...ownUrls, ...appUrls]) report.info(`Users sign in at ${base}${LOGIN_PATH}`)
}

export async function checkAccess(config: Config, report: Report): Promise<void> {
  const { policy, words: source, isRedisDown } = await readPolicy(config, report.warn)
  await checkForSlips(config, policy)
  const { rules, lists } = policy
  const { level, words } = whoMaySignIn(config.accessFile ? rules : undefined, policy.roster.keys.size > 0)
  // With a hook, letting every key as far as the hook is the usual set-up.
  report[config.tokenHook && level === 'warn' ? 'info' : level](words)
  if (config.tokenHook) report.info(HOOK_HAS_LAST_WORD)
  for (const { origin = config.publicOrigin, audience } of config.tokenResources)
    report.info(`A login that is signed for ${origin} may ask for the resource ${audience}`)
  for (const warning of accessFileWarnings(config, rules)) report.warn(warning)
  for (const warning of unnamedManagerWarnings(policy)) report.warn(warning)
  for (const { url } of rules.apps) report.info(`Users sign in at ${url}${LOGIN_PATH}`)
  // A bad clients file is for the next check to report.
  const apps = await readAllApps(config, policy).catch(() => undefined)
  for (const warning of apps ? appWarnings(config, policy, apps) : []) report.warn(warning)
  if (policy.needsRoster || policy.roster.revision) {
    report[isRedisDown ? 'warn' : 'info'](source)
    if (!policy.roster.revision && !isRedisDown) report.warn(NO_ROSTER_WARNING)
    await checkRoster(config, policy, report)
  }
  for (const path of await new FolderCopy(config.dataDir).setAsideFiles())
    report.warn(`A roster was set aside in ${path}. Repeat the changes that only it holds, then remove it.`)
  for (const { source, copy, age } of lists.values()) {
    const start = `The list ${source.name}`
    if (!copy) report.error(`${start} has never been read, so its members cannot sign in.`)
    else {
      const edited = source.address ? `, and was edited at ${toIsoSeconds(copy.created_at * 1000)}` : ''
      report.info(`${start} ${describeEdition(copy)}. It was read ${Math.round(age)} s ago${edited}.`)
    }
  }
}

async function checkRoster({ redis, dataDir }: Config, policy: AccessPolicy, report: Report): Promise<void> {
  const { roster, rules } = policy
  const guarded = [...new Set([...rules.users.keys(), ...roster.keys.keys()])].filter((key) =>
    policy.isGuarded(key),
  )
  const waiting = guarded.filter((key) => policy.passkeysOf(key).length === 0 && !policy.isKeyless(key))
  report.info(
    `Keys in the roster: ${roster.keys.size}. Guarded keys: ${guarded.length}, of which ${waiting.length} still need a passkey link.`,
  )
  const keyless = [...roster.keys.values()].filter(
    (entry) => entry.keyless && policy.isListed(entry.pubkey),
  ).length
  if (keyless > 0 && !rules.allowsKeyless)
    report.warn(
      `Keyless members: ${keyless}. They cannot sign in, because the access file lacks "passkey_sign_in: true".`,
    )
  else if (rules.allowsKeyless) report.info(`Keyless members: ${keyless}.`)
  if (await isWritable(dataDir)) return
  const advice = await ownershipAdvice(resolve(dataDir))
  if (advice) report.warn(advice)
  if (redis) report.warn('DATA_DIR is not writable, so the roster has no copy if Redis loses its data.')
  else
    report[policy.needsRoster ? 'error' : 'warn'](
      'The roster cannot be changed: there is no REDIS_URL, and DATA_DIR is not writable.',
    )
}

export async function checkClients(config: Config, report: Report): Promise<void> {
  const clients = [...((await clientsFileOf(config)?.read())?.values() ?? [])]
  for (const { id, roles, redirectUris } of clients) {
    const who = roles ? `users with the role ${roles.join(' or ')}` : 'everyone who may sign in'
    report.info(`The client ${id} takes ${who}, at ${redirectUris.join(' ')}`)
  }
  for (const warning of clientWarnings(clients, config.publicUrl)) report.warn(warning)
}

export async function checkTheme(config: Config, report: Report): Promise<void> {
  const { themeDir } = config
  const { files, warnings, languages } = await readTheme(config)
  const names = [...files.keys(), ...[...languages.own.keys()].map((tag) => `the messages for ${tag}`)]
  for (const warning of warnings) report.warn(warning)
  if (names.length > 0) report.info(`The pages use ${names.join(' and ')} from ${themeDir}.`)
  else if (themeDir) report.warn('THEME_DIR holds no logo.svg, logo.png, logo.webp, custom.css or messages.')
}

export async function checkKeys(config: Config, report: Report): Promise<void> {
  const keys = await readKeys(config)
  const [signing] = keys.published()
  const folder = keys instanceof FolderKeyRing ? keys.folder : undefined
  if (!signing) await folder?.requireWritable()
  const source = folder?.path ?? 'SIGNING_KEY'
  report.info(
    signing
      ? `Tokens are signed with the ${signing.alg} key ${signing.kid}, from ${source}.`
      : `The first start will make an ${config.tokenAlg} key in ${source}.`,
  )
  if (config.clientsFile && (signing?.alg ?? config.tokenAlg) !== 'RS256') {
    report.warn(
      'Many OpenID Connect apps accept only RS256. Set TOKEN_ALG=RS256, and rotate the key if there is one.',
    )
  }
}

export async function checkStore({ redis, redisPrefix, maxSessions }: Config, report: Report): Promise<void> {
  const reportCap = (cap: number): void =>
    cap
      ? report.info(`Keys that the access policy does not list share a cap of ${cap} sessions.`)
      : report.warn('There is no cap on sessions, since MAX_SESSIONS is 0. Strangers can fill the store.')
  if (!redis) {
    report.info('The store is in memory: it serves one process, and a kill ends all sessions.')
    return reportCap(maxSessions ?? DEFAULT_MAX_SESSIONS)
  }
  const connection = await RedisConnection.open(redis, {
    info: report.info,
    error: ({ cause }, advice) => report.error(`${advice} (${cause})`),
  })
  const memory = await connection.examine(redisPrefix).catch(() => undefined)
  connection.close()
  if (!memory) return
  report.info('Redis answers, and takes writes.')
  const warning = evictionWarning(memory)
  if (warning) report.warn(warning)
  const room = roomIn(memory)
  reportCap(maxSessions ?? room ?? ROOM_IF_UNKNOWN)
  if (room && maxSessions && maxSessions > room)
    report.warn(`MAX_SESSIONS is more than the ${room} that Redis has room for.`)
}

export async function checkPorts(config: Config, report: Report): Promise<void> {
  const url = localUrl(config)
  const listenOn = async (setting: string, port: number): Promise<void> => {
    const server = createServer().listen(port, config.host === 'localhost' ? '127.0.0.1' : config.host)
    await once(server, 'listening').catch((error) =>
      Promise.reject(listenError(error, setting, config.host, port)),
    )
    server.close()
  }
  try {
    await listenOn('PORT', config.port)
  } catch (error) {
    const answer = await askService(`${url}/auth/nostr/context`, {}, '').catch(() => undefined)
    if (!answer?.body?.server_time) throw error
    const difference = await differenceFromRunning(config)
    return difference ? report.error(difference) : report.info(`The service is running at ${url}`)
  }
  if (config.metricsPort) await listenOn('METRICS_PORT', config.metricsPort)
  report.info(`The service is not running, and can listen at ${url}`)
}
