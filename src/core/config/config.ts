import { nearMisses, nearMissWarning } from '../../config/near-misses.js'
import { isTimeZone } from '../../util/days.js'
import { usableCores } from './cpu-quota.js'
import type { Environment } from './environment.js'
import { TOO_LATE } from './environment.js'
import { ALGORITHMS, parsePrivateKeys } from './private-keys.js'
import { SettingsReader } from './reader.js'
import { readRedis } from './redis-settings.js'
import { redisPrefix } from './redis-values.js'
import * as value from './values.js'

export const VERIFIERS = ['noble', 'libsecp256k1'] as const
export type VerifierName = (typeof VERIFIERS)[number]

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const

const LOOPBACK_HOST = /^(localhost|127\.[\d.]+|::1)$/i

/** One event loop cannot keep more than this many busy. */
const MAX_DEFAULT_WORKERS = 8

/** Durations are in seconds. docs/settings.md says what each setting means. */
export type Config = ReturnType<typeof loadConfig>

export function loadConfig(environment: Environment) {
  const read = new SettingsReader(environment)
  const limit = value.integer(0, 1_000_000_000)
  const config = {
    host: read.withDefault('HOST', value.host, 'localhost', '0.0.0.0'),
    ...readUrls(read),
    corsOrigins: read.withDefault('CORS_ORIGINS', value.listOf(value.corsOrigin), '', 'tauri://localhost'),
    trustProxy: read.optional('TRUST_PROXY', value.proxies, '172.16.0.0/12'),
    redis: readRedis(read),
    redisPrefix: read.withDefault('REDIS_PREFIX', redisPrefix, 'nostr-auth:'),
    dataDir: read.withDefault('DATA_DIR', value.text, './data'),
    signingKeys: read.secret(
      'SIGNING_KEY',
      parsePrivateKeys,
      '"<the output of: openssl genpkey -algorithm RSA>"',
    ),
    tokenAlg: read.withDefault('TOKEN_ALG', value.oneOf(ALGORITHMS), 'RS256'),
    tokenTtl: read.withDefault('TOKEN_TTL', value.duration('1s', '365d'), '15m'),
    tokenAudience: read.optional('TOKEN_AUDIENCE', value.text, 'my-api'),
    eventWindow: read.withDefault('EVENT_WINDOW', value.duration('1s', '1d'), '60s'),
    rateLimitPubkey: read.withDefault('RATE_LIMIT_PUBKEY', limit, '30'),
    rateLimitIp: read.withDefault('RATE_LIMIT_IP', limit, '300'),
    rateLimitWindow: read.withDefault('RATE_LIMIT_WINDOW', value.duration('1s', '1d'), '1m'),
    sessionTtl: read.withDefault('SESSION_TTL', value.duration('0', '3650d'), '7d'),
    maxSessions: read.optional('MAX_SESSIONS', value.integer(0, 10_000_000), '100000'),
    refreshGrace: read.withDefault('REFRESH_GRACE', value.duration('0', '1h'), '10s'),
    apiKeys:
      read.secret('API_KEYS', value.listOf(value.apiKey), '<the output of: openssl rand -hex 32>') ?? [],
    adminKeys:
      read.secret('ADMIN_KEYS', value.listOf(value.apiKey), '<the output of: openssl rand -hex 32>') ?? [],
    accessFile: read.optional('ACCESS_FILE', value.text, 'access.yaml'),
    emailDomain: read.withDefault('EMAIL_DOMAIN', value.domain, 'nostr.invalid', 'nostr.example.com'),
    clientsFile: read.optional('CLIENTS_FILE', value.text, 'clients.yaml'),
    singleSignOn: read.withDefault('SINGLE_SIGN_ON', value.flag, 'false', 'true'),
    forwardJwt: read.withDefault('FORWARD_JWT', value.flag, 'false', 'true'),
    listRelays: read.withDefault('LIST_RELAYS', value.relays, '', 'wss://relay.example.com'),
    listRefresh: read.withDefault('LIST_REFRESH', value.duration('1s', '1d'), '1m'),
    profileRelays: read.withDefault('PROFILE_RELAYS', value.relays, '', 'wss://relay.example.com'),
    keyLead: read.withDefault('KEY_LEAD', value.duration('0', '365d'), '2h'),
    keyRotation: read.withDefault('KEY_ROTATION', value.duration('0', '3650d'), '0', '90d'),
    appName: read.optional('APP_NAME', value.appName, 'My app'),
    timeZone: readTimeZone(read),
    defaultLanguage: read.optional('DEFAULT_LANGUAGE', value.text, 'de'),
    themeDir: read.optional('THEME_DIR', value.text, 'docker/theme'),
    contactUrl: read.optional('CONTACT_URL', value.contactUrl, 'mailto:ops@example.com'),
    nip46Relays: read.withDefault('NIP46_RELAYS', value.signerRelays, '', 'wss://relay.example.com'),
    webhookUrl: read.secret('WEBHOOK_URL', value.webhookUrl, 'https://chat.example.com/hooks/1'),
    webhookSecret: read.secret(
      'WEBHOOK_SECRET',
      value.webhookSecret,
      'whsec_<the output of: openssl rand -base64 32>',
    ),
    verifier: read.withDefault('VERIFIER', value.oneOf(VERIFIERS), 'noble'),
    verifyWorkers:
      read.optional('VERIFY_WORKERS', value.integer(1, 64), '2') ??
      Math.min(usableCores(), MAX_DEFAULT_WORKERS),
    metricsPort: read.isServiceLink('METRICS_PORT')
      ? undefined
      : read.optional('METRICS_PORT', value.port, '9464'),
    logLevel: read.withDefault('LOG_LEVEL', value.oneOf(LOG_LEVELS), 'info'),
  }
  if (config.metricsPort === config.port) read.problem('METRICS_PORT', 'must differ from PORT', '9464')
  const grantsAreOn = Boolean(config.clientsFile) || config.singleSignOn
  if (grantsAreOn && config.sessionTtl === 0)
    read.problem('SESSION_TTL', 'cannot be 0 with CLIENTS_FILE or SINGLE_SIGN_ON', '7d')
  const isGiven = (name: string): boolean => read.isSet(name) || read.isSet(`${name}_FILE`)
  if (isGiven('WEBHOOK_URL') && !isGiven('WEBHOOK_SECRET'))
    read.problem(
      'WEBHOOK_SECRET',
      'must be set with WEBHOOK_URL',
      'whsec_<the output of: openssl rand -base64 32>',
    )
  if (isGiven('WEBHOOK_SECRET') && !isGiven('WEBHOOK_URL'))
    read.problem('WEBHOOK_URL', 'must be set with WEBHOOK_SECRET', 'https://chat.example.com/hooks/1')
  read.throwProblems()
  const misses = nearMisses(environment, [...read.names])
  const warnings = [...read.warnings, ...misses.map(nearMissWarning)]
  for (const name of environment[TOO_LATE] ?? [])
    warnings.push(
      `${name} in .env does nothing, because Node does not read that file. Set it in the environment, such as with Environment= in a systemd unit.`,
    )
  if (!config.publicUrlIsSet && !LOOPBACK_HOST.test(config.host)) {
    warnings.push(
      `PUBLIC_URL is not set, so logins must be signed for ${config.publicUrl}. Set it to the address that users see.`,
    )
  }
  if (grantsAreOn)
    warnings.push(...config.appUrls.flatMap((url) => sharedHostWarning(config.publicUrl, url) ?? []))
  return Object.freeze({ ...config, grantsAreOn, warnings, nearMisses: misses, byName: read.values })
}

/** Other programs take more forms of it than we can, so one that we cannot use stops nothing. Undefined is the system's. */
function readTimeZone(read: SettingsReader): string | undefined {
  const name = read.optional('TZ', value.text, 'Europe/Berlin')?.replace(/^:/, '')
  if (name === undefined || isTimeZone(name)) return name
  read.warnings.push("TZ is not a zone's name such as Europe/Berlin, so end dates go by the system's zone.")
  return undefined
}

/** Browsers send a cookie to every port and path of its host. */
export function sharedHostWarning(publicUrl: string, appUrl: string): string | undefined {
  if (new URL(publicUrl).hostname !== URL.parse(appUrl)?.hostname) return undefined
  return `The app at ${appUrl} is on PUBLIC_URL's host, so it sees the sign-in cookie that opens every app. Give the service a host of its own.`
}

/** PUBLIC_URL alone, for a client that needs none of the other settings to be right. */
export function loadPublicUrl(environment: Environment): string {
  const read = new SettingsReader(environment)
  const { publicUrl } = readUrls(read)
  read.throwProblems()
  return publicUrl
}

interface Urls {
  port: number
  publicUrl: string
  publicOrigin: string
  publicUrlIsSet: boolean
  appUrls: readonly string[]
  /** PUBLIC_URL, and while that is unset, the same by its address. */
  ownUrls: readonly string[]
}

function readUrls(read: SettingsReader): Urls {
  const port = read.withDefault('PORT', value.port, '8098')
  const given = read.optional('PUBLIC_URL', value.baseUrl, 'https://auth.example.com')
  const appUrls = read.withDefault('APP_URLS', value.listOf(value.baseUrl), '', 'https://app.example.com')
  const publicUrl = given ?? value.baseUrl(`http://localhost:${port}`)
  const aliases = given ? [] : [value.baseUrl(`http://127.0.0.1:${port}`)]
  return {
    port,
    publicUrl,
    publicOrigin: new URL(publicUrl).origin,
    appUrls,
    publicUrlIsSet: Boolean(given),
    ownUrls: [publicUrl, ...aliases],
  }
}
