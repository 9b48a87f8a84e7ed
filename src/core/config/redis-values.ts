import { host, type Parser, port, url } from './values.js'

export interface NodeAddress {
  host: string
  port: number
}

export const nodeAddress: Parser<NodeAddress> = (value) => {
  const [, name, number] = /^([\w.-]+|\[.+\]):(\d+)$/.exec(value) ?? []
  if (!name || !number) throw new Error('must be host:port. A password goes in REDIS_URL')
  return { host: host(name), port: port(number) }
}

export interface RedisAddress extends NodeAddress {
  username: string | undefined
  password: string | undefined
  db: number
  tls: boolean
  /** 4 or 6, or 0 for either. */
  family: number
}

/** Options in a provider's URL that only tune a client. The service has its own values for them. */
const IGNORED_OPTIONS = [
  'autoResendUnfulfilledCommands',
  'autoResubscribe',
  'commandTimeout',
  'connectionName',
  'connectTimeout',
  'enableAutoPipelining',
  'enableOfflineQueue',
  'enableReadyCheck',
  'keepAlive',
  'lazyConnect',
  'maxRetriesPerRequest',
  'noDelay',
  'protocol',
  'socketTimeout',
]

const OPTION_VALUES = new Map([
  ['family', /^[046]$/],
  ['db', /^\d{1,4}$/],
  ['username', /./],
  ['password', /./],
])

function checkOptions(query: URLSearchParams): void {
  for (const [name, value] of query) {
    if (IGNORED_OPTIONS.includes(name) || OPTION_VALUES.get(name)?.test(value)) continue
    // Other text may be the rest of a password.
    const shown = value && /^[a-z][\w.-]{0,29}$/i.test(name) ? `the option "${name}"` : 'an option'
    throw new Error(`has ${shown} in its query, which cannot be used. Remove it. For TLS, write rediss://`)
  }
}

export const redisUrl: Parser<RedisAddress> = (value) => {
  const advice = 'Percent-encode any of % / ? # @ in the password'
  let parsed: URL
  let credentials: string[]
  try {
    parsed = url(value, ['redis', 'rediss'])
    credentials = [parsed.username, parsed.password].map(decodeURIComponent)
  } catch {
    throw new Error(`must be one URL that starts with redis:// or rediss://. ${advice}`)
  }
  if (!/^\/?\d{0,4}$/.test(parsed.pathname) || parsed.search.includes('@') || parsed.hash) {
    throw new Error(`may have only a database number and options after the host. ${advice}`)
  }
  const query = parsed.searchParams
  checkOptions(query)
  return {
    host: host(parsed.hostname),
    port: Number(parsed.port || 6379),
    username: credentials[0] || query.get('username') || undefined,
    password: credentials[1] || query.get('password') || undefined,
    db: Number(parsed.pathname.slice(1) || query.get('db')),
    family: Number(query.get('family')),
    tls: parsed.protocol === 'rediss:',
  }
}

export const redisPrefix: Parser<string> = (value) => {
  // Braces would override the hash tags that keep a script's keys on one node of a cluster.
  if (!/^[^\s{}]{1,100}$/.test(value))
    throw new Error('must be at most 100 characters, with no space or brace')
  return value
}
