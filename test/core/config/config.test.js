import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import { loadConfig } from '../../../dist/config/config.js'

import { usableCores } from '../../../dist/core/config/cpu-quota.js'
import { withEnvFile } from '../../../dist/core/config/environment.js'
import { newPem } from '../../helpers/app.js'
import { scratch, scratchFile } from '../../helpers/system.js'

function problemsOf(env) {
  try {
    loadConfig(env)
    return []
  } catch (error) {
    return error.message.split('\n')
  }
}

t.test('defaults apply to unset and empty settings', async (t) => {
  const config = loadConfig({ PORT: '', TOKEN_TTL: '  ' })
  t.hasStrict(config, {
    host: 'localhost',
    port: 8098,
    publicUrl: 'http://localhost:8098',
    dataDir: './data',
  })
  t.hasStrict(config, { tokenAlg: 'RS256', tokenTtl: 900, eventWindow: 60, redisPrefix: 'nostr-auth:' })
  t.hasStrict(config, { rateLimitPubkey: 30, rateLimitIp: 300, rateLimitWindow: 60, logLevel: 'info' })
  t.ok(Object.isFrozen(config))
})

t.test('durations, lists and URLs', async (t) => {
  const ttls = ['90', '90s', '15m', '12h', '30d'].map((TOKEN_TTL) => loadConfig({ TOKEN_TTL }).tokenTtl)
  t.strictSame(ttls, [90, 90, 900, 43_200, 2_592_000])
  const config = loadConfig({
    PUBLIC_URL: 'HTTPS://Auth.Example:443/sso/',
    APP_URLS: 'https://a.example/, http://b.example:3000\nhttps://c.example,',
    CORS_ORIGINS: 'tauri://localhost https://D.example:443/',
    REDIS_URL: 'rediss://me:p%40ss@[::1]:7000/2',
  })
  t.strictSame(
    [...config.ownUrls, ...config.appUrls],
    ['https://auth.example/sso', 'https://a.example', 'http://b.example:3000', 'https://c.example'],
  )
  t.strictSame(config.corsOrigins, ['tauri://localhost', 'https://d.example'])
  t.hasStrict(config.redis, { host: '::1', port: 7000, username: 'me', password: 'p@ss', db: 2, tls: true })
})

const BAD = {
  HOST: ['localhost:80'],
  PORT: ['0', '70000', '80.5', '0x50'],
  PUBLIC_URL: [
    'auth.example',
    'ftp://a.example',
    'https://u:hunter2@a.example',
    'https://a.example?x',
    'https://a.example,https://b.example',
  ],
  APP_URLS: ['https://a.example b.example', 'https://*.example'],
  CORS_ORIGINS: ['https://a.example/path', 'null'],
  TRUST_PROXY: ['true', '10.0.0.0/33', '0.0.0.0/0'],
  REDIS_URL: ['localhost:6379', 'redis://:hunter2%@host', 'redis://:hunter2#1@host', 'redis://host/db'],
  REDIS_PREFIX: ['{}'],
  SIGNING_KEY: [
    'hunter2',
    '{"d":"hunter2',
    newPem('rsa', { modulusLength: 1024 }),
    newPem('ec', { namedCurve: 'secp256k1' }),
  ],
  TOKEN_ALG: ['HS256', 'none'],
  TOKEN_TTL: ['0', '-1', '15 minutes', '1.5h', '1M'],
  EVENT_WINDOW: ['0', '2d'],
  RATE_LIMIT_IP: ['off'],
  API_KEYS: ['hunter2', `${'k'.repeat(32)},hunter2`],
  SESSION_TTL: ['forever'],
  NIP46_RELAYS: ['https://relay.example'],
  APP_NAME: ['x'.repeat(101)],
  VERIFIER: ['none'],
  VERIFY_WORKERS: ['0'],
  METRICS_PORT: ['8098'],
  REDIS_CLUSTER: ['one', 'redis://:hunter2@one:6379'],
  LOG_LEVEL: ['loud'],
}

t.test('each bad setting gets one line with its name and an example, and is not echoed', async (t) => {
  for (const [name, values] of Object.entries(BAD)) {
    for (const value of values) {
      const problems = problemsOf({ [name]: value })
      t.equal(problems.length, 1, `${name}=${value.slice(0, 30)}`)
      t.match(problems[0], new RegExp(`^${name}: .+ Example: ${name}=.`))
      t.notMatch(problems[0], /hunter2|PRIVATE KEY/)
    }
  }
  t.equal(problemsOf({ PORT: 'x', TOKEN_TTL: 'x', LOG_LEVEL: 'x' }).length, 3)
})

t.test('secrets come from files', async (t) => {
  t.equal(loadConfig({ REDIS_URL_FILE: scratchFile(t, '\ufeffredis://cache\r\n') }).redis.host, 'cache')
  t.equal(loadConfig({ SIGNING_KEY_FILE: scratchFile(t, newPem()) }).signingKeys.length, 1)
  t.match(problemsOf({ REDIS_URL_FILE: join(scratch(t), 'absent') }), [/^REDIS_URL_FILE: .*ENOENT/])
  t.match(problemsOf({ REDIS_URL_FILE: scratchFile(t, '\n') }), [/empty file/])
  t.match(problemsOf({ REDIS_URL_FILE: scratchFile(t, 'redis://a'), REDIS_URL: 'redis://b' }), [/only one/])
})

t.test('.env reads the same however it was saved, and the environment wins', async (t) => {
  const text = `# café\nexport A = 1 # note\n\nB="two # words"\nC=pa#ss=\nD='x\ny'\nE=\nF=file\nG=file`
  const expected = { A: '1', B: 'two # words', C: 'pa#ss=', D: 'x\ny', E: '', F: 'given', G: 'file' }
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le')
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`
  for (const content of [text, windows, utf16, Buffer.from(utf16).swap16(), Buffer.from(text, 'latin1')]) {
    t.strictSame(withEnvFile({ F: 'given', G: '' }, scratchFile(t, content)), expected)
  }
})

t.test('a line of .env that cannot be read is named, not skipped', async (t) => {
  t.throws(() => withEnvFile({}, scratchFile(t, 'A=1\nREDIS_URL redis://x')), /line 2: is not NAME=value/)
  t.throws(() => withEnvFile({}, scratchFile(t, 'A="open\nB=2')), /line 1: the quote in A/)
})

t.test('Sentinel and Cluster settings must fit together', async (t) => {
  t.match(problemsOf({ REDIS_SENTINELS: 'a:1' }), [/^REDIS_MASTER: /])
  t.match(problemsOf({ REDIS_MASTER: 'main' }), [/^REDIS_SENTINELS: /])
  t.match(problemsOf({ REDIS_SENTINELS: 'a:1', REDIS_MASTER: 'main', REDIS_CLUSTER: 'b:1' }), [
    /^REDIS_CLUSTER: /,
  ])
  t.match(problemsOf({ REDIS_CLUSTER: 'b:1', REDIS_URL: 'redis://b/2' }), [/^REDIS_URL: .*database/])
})

t.test('the CPU quota bounds the cores', async (t) => {
  const cores = (files) => {
    const root = scratch(t)
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, name)), { recursive: true })
      writeFileSync(join(root, name), `${text}\n`)
    }
    return usableCores(root, 16)
  }
  const v1 = (quota) => ({
    'sys/fs/cgroup/cpu/cpu.cfs_quota_us': quota,
    'sys/fs/cgroup/cpu/cpu.cfs_period_us': 100_000,
  })
  const v2 = (max) => ({ 'sys/fs/cgroup/cpu.max': max })
  t.strictSame(
    [{}, v2('max 100000'), v2('150000 100000'), v2('1000 100000'), v1(-1), v1(300_000)].map(cores),
    [16, 16, 2, 1, 16, 3],
  )
  t.equal(
    cores({
      'proc/self/cgroup': '0::/a/b',
      'sys/fs/cgroup/a/b/cpu.max': 'max 100000',
      'sys/fs/cgroup/a/cpu.max': '400000 100000',
    }),
    4,
  )
})
