import { readCoreSettings } from '../core/config/config.js'
import type { Environment } from '../core/config/environment.js'
import { TOO_LATE } from '../core/config/environment.js'
import { SettingsReader } from '../core/config/reader.js'
import * as value from '../core/config/values.js'
import { isTimeZone } from '../util/days.js'
import { nearMisses, nearMissWarning } from './near-misses.js'
import * as own from './values.js'

const LOOPBACK_HOST = /^(localhost|127\.[\d.]+|::1)$/i

/** The core's settings and those of the features. Durations are in seconds. */
export type Config = ReturnType<typeof loadConfig>

export function loadConfig(environment: Environment) {
  const read = new SettingsReader(environment)
  const config = {
    ...readCoreSettings(read),
    adminKeys:
      read.secret('ADMIN_KEYS', value.listOf(value.apiKey), '<the output of: openssl rand -hex 32>') ?? [],
    accessFile: read.optional('ACCESS_FILE', value.text, 'access.yaml'),
    emailDomain: read.withDefault('EMAIL_DOMAIN', own.domain, 'nostr.invalid', 'nostr.example.com'),
    clientsFile: read.optional('CLIENTS_FILE', value.text, 'clients.yaml'),
    singleSignOn: read.withDefault('SINGLE_SIGN_ON', value.flag, 'false', 'true'),
    forwardJwt: read.withDefault('FORWARD_JWT', value.flag, 'false', 'true'),
    listRelays: read.withDefault('LIST_RELAYS', own.relays, '', 'wss://relay.example.com'),
    listRefresh: read.withDefault('LIST_REFRESH', value.duration('1s', '1d'), '1m'),
    profileRelays: read.withDefault('PROFILE_RELAYS', own.relays, '', 'wss://relay.example.com'),
    appName: read.optional('APP_NAME', own.appName, 'My app'),
    timeZone: readTimeZone(read),
    defaultLanguage: read.optional('DEFAULT_LANGUAGE', value.text, 'de'),
    themeDir: read.optional('THEME_DIR', value.text, 'docker/theme'),
    contactUrl: read.optional('CONTACT_URL', own.contactUrl, 'mailto:ops@example.com'),
    nip46Relays: read.withDefault('NIP46_RELAYS', own.signerRelays, '', 'wss://relay.example.com'),
    tokenHook: readTokenHook(read),
    webhook: readWebhook(read),
    metricsPort: read.isServiceLink('METRICS_PORT')
      ? undefined
      : read.optional('METRICS_PORT', value.port, '9464'),
  }
  if (config.metricsPort === config.port) read.problem('METRICS_PORT', 'must differ from PORT', '9464')
  const grantsAreOn = Boolean(config.clientsFile) || config.singleSignOn
  if (grantsAreOn && config.sessionTtl === 0)
    read.problem('SESSION_TTL', 'cannot be 0 with CLIENTS_FILE or SINGLE_SIGN_ON', '7d')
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

const SECRET_EXAMPLE = 'whsec_<the output of: openssl rand -base64 32>'

/** NAME_URL and NAME_SECRET, which are set together. */
function readReceiver(read: SettingsReader, name: string, example: string, needsSecret = true) {
  const [urlName, secretName] = [`${name}_URL`, `${name}_SECRET`]
  const url = read.secret(urlName, own.webhookUrl, example)
  const secrets = read.secret(secretName, own.webhookSecrets, SECRET_EXAMPLE) ?? []
  const [hasUrl, hasSecret] = [urlName, secretName].map((one) => read.isSet(one) || read.isSet(`${one}_FILE`))
  if (hasUrl && !hasSecret && needsSecret)
    read.problem(secretName, `must be set with ${urlName}`, SECRET_EXAMPLE)
  if (hasSecret && !hasUrl) read.problem(urlName, `must be set with ${secretName}`, example)
  return url ? { url, secrets } : undefined
}

function readTokenHook(read: SettingsReader) {
  const receiver = readReceiver(read, 'TOKEN_HOOK', 'http://backend:3000/nostr-auth')
  const cacheSeconds = read.withDefault('TOKEN_HOOK_CACHE', value.duration('0', '1d'), '1m')
  return receiver && { ...receiver, cacheSeconds }
}

function readWebhook(read: SettingsReader) {
  const format = read.withDefault(
    'WEBHOOK_FORMAT',
    value.oneOf(['events', 'chat'] as const),
    'events',
    'chat',
  )
  const receiver = readReceiver(read, 'WEBHOOK', 'https://chat.example.com/hooks/1', format !== 'chat')
  return receiver && { ...receiver, format }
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
