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
  if (!/^\/?\d{0,4}$/.test(parsed.pathname) || parsed.search || parsed.hash) {
    throw new Error(`may have only a database number after the host. ${advice}`)
  }
  return {
    host: host(parsed.hostname),
    port: Number(parsed.port || 6379),
    username: credentials[0] || undefined,
    password: credentials[1] || undefined,
    db: Number(parsed.pathname.slice(1)),
    tls: parsed.protocol === 'rediss:',
  }
}

export const redisPrefix: Parser<string> = (value) => {
  // Braces would override the hash tags that keep a script's keys on one node of a cluster.
  if (!/^[^\s{}]{1,100}$/.test(value))
    throw new Error('must be at most 100 characters, with no space or brace')
  return value
}
