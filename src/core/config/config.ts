import { usableCores } from './cpu-quota.js'
import type { Environment } from './environment.js'
import { ALGORITHMS, parsePrivateKeys } from './private-keys.js'
import { SettingsReader } from './reader.js'
import { readRedis } from './redis-settings.js'
import { redisPrefix } from './redis-values.js'
import * as value from './values.js'

export const VERIFIERS = ['noble', 'libsecp256k1'] as const
export type VerifierName = (typeof VERIFIERS)[number]

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const

/** One event loop cannot keep more than this many busy. */
const MAX_DEFAULT_WORKERS = 8

/** Durations are in seconds. docs/reference/settings.md says what each setting means. */
export type CoreConfig = ReturnType<typeof readCoreSettings> & {
  /** Whether a browser's sign-in can open other apps. */
  grantsAreOn?: boolean
}

export function loadCoreConfig(environment: Environment): CoreConfig {
  const read = new SettingsReader(environment)
  const config = readCoreSettings(read)
  read.throwProblems()
  return config
}

export function readCoreSettings(read: SettingsReader) {
  const limit = value.integer(0, 1_000_000_000)
  return {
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
    ...readAudiences(read),
    tokenType: read.withDefault('TOKEN_TYPE', value.oneOf(['JWT', 'at+jwt'] as const), 'JWT', 'at+jwt'),
    eventWindow: read.withDefault('EVENT_WINDOW', value.duration('1s', '1d'), '60s'),
    rateLimitPubkey: read.withDefault('RATE_LIMIT_PUBKEY', limit, '30'),
    rateLimitIp: read.withDefault('RATE_LIMIT_IP', limit, '300'),
    rateLimitWindow: read.withDefault('RATE_LIMIT_WINDOW', value.duration('1s', '1d'), '1m'),
    sessionTtl: read.withDefault('SESSION_TTL', value.duration('0', '3650d'), '7d'),
    maxSessions: read.optional('MAX_SESSIONS', value.integer(0, 10_000_000), '100000'),
    refreshGrace: read.withDefault('REFRESH_GRACE', value.duration('0', '1h'), '10s'),
    apiKeys:
      read.secret('API_KEYS', value.listOf(value.apiKey), '<the output of: openssl rand -hex 32>') ?? [],
    keyLead: read.withDefault('KEY_LEAD', value.duration('0', '365d'), '2h'),
    keyRotation: read.withDefault('KEY_ROTATION', value.duration('0', '3650d'), '0', '90d'),
    verifier: read.withDefault('VERIFIER', value.oneOf(VERIFIERS), 'noble'),
    verifyWorkers:
      read.optional('VERIFY_WORKERS', value.integer(1, 64), '2') ??
      Math.min(usableCores(), MAX_DEFAULT_WORKERS),
    logLevel: read.withDefault('LOG_LEVEL', value.oneOf(LOG_LEVELS), 'info'),
  }
}

export function readAudiences(read: SettingsReader) {
  return {
    tokenAudience: read.optional('TOKEN_AUDIENCE', value.text, 'my-api'),
    tokenResources: read.withDefault('TOKEN_RESOURCES', value.listOf(value.resource), '', 'api://notes'),
  }
}

/** Every audience that the settings name. */
export function audiencesIn({ tokenAudience, tokenResources }: ReturnType<typeof readAudiences>): string[] {
  return [...(tokenAudience ? [tokenAudience] : []), ...tokenResources.map(({ audience }) => audience)]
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
