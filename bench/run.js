// Prints the figures of docs/operating/performance.md. Needs Linux and redis-server, and fails if any request does.
// `npm run bench -- PART...` runs only those parts.

import { randomBytes } from 'node:crypto'
import { cpus } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { LIMITS } from '../dist/roster/roster.js'
import { newPem } from '../test/helpers/app.js'
import { managedSettings } from '../test/helpers/managed.js'
import { proxyClient } from '../test/helpers/oauth2-proxy.js'
import { CLIENTS, yamlFile } from '../test/helpers/provider.js'
import { buildLastRelease, LAST_RELEASE, needsHistory } from '../test/helpers/released.js'
import { freePort, scratch, which } from '../test/helpers/system.js'
import { backendRuns, backendSettings, hookSettings, measureHangingHook } from './backends.js'
import { APP, compareChecks, measureChecks, measureScale, measureSignIns, USERS } from './checks.js'
import { measureImport, withHistory } from './community.js'
import { measureLinearity } from './linearity.js'
import { measureLists } from './lists.js'
import { inTurns, rateOf } from './load.js'
import {
  measureFlood,
  measureLogins,
  measureRefreshes,
  percentile,
  rateAlone,
  rateWithForgeries,
} from './logins.js'
import { measureProxy } from './oauth2-proxy.js'
import { measureOutbox } from './outbox.js'
import { weighSignInPage } from './page.js'
import { BURST, measureBurst, measureChanges, writeFullRoster } from './roster.js'
import { byPersonalToken, measureSignedRequests } from './scripts.js'
import { logins, pubkeyOf, withSubject } from './subjects.js'

const ROUNDS = 5
const FAST = { VERIFIER: 'libsecp256k1', TOKEN_ALG: 'ES256' }

const show = (number) => number?.toLocaleString('en', { maximumSignificantDigits: 3 }) ?? ''
const line = (...cells) => console.log(`| ${cells.join(' | ')} |`)

function head(...titles) {
  console.log(`\n| ${titles.join(' | ')} |\n|${'---|'.repeat(titles.length)}`)
}

function compare(title, ours, theirs) {
  const ratios = ours.map((value, round) => value / theirs[round])
  const [a, b] = [ours, theirs].map((values) => percentile(values, 0.5))
  const range = `${show(Math.min(...ratios))} to ${show(Math.max(...ratios))}`
  // The host drifts between rounds, so a / b could set a slow round against a fast one.
  line(title, show(a), show(b), show(percentile(ratios, 0.5)), range)
}

/** Checks by cookie with two settings. Processes of the same code differ by up to a tenth, so each round has its own. */
async function compareAnew(title, [first, second], options) {
  const samples = []
  while (samples.length < (options?.rounds ?? ROUNDS))
    samples.push(
      await withSubject(first, (ours) =>
        withSubject(second, (theirs) => compareChecks({ ours, theirs }, 1, options)),
      ),
    )
  compare(title, ...['ours', 'theirs'].map((side) => samples.flatMap((sample) => sample[side])))
}

const untilExit = { teardown: (cleanUp) => process.setMaxListeners(0).on('exit', cleanUp) }
const clientsFile = (clients = CLIENTS) => yamlFile(untilExit, { clients })
const CHECK_COLUMNS = ['Service', 'Bare route', 'Ratio', 'Ratio by round']

const managed = () => ({
  ...managedSettings(untilExit).env,
  RATE_LIMIT_IP: 1e9,
  SIGNING_KEY: newPem('rsa', { modulusLength: 2048 }),
})

/** Two functions that each give a rate take turns. The first round warms up. */
async function compareInTurns(title, ours, theirs) {
  const samples = []
  while (samples.length <= ROUNDS) samples.push(await inTurns({ ours, theirs }, 2))
  compare(title, ...['ours', 'theirs'].map((side) => samples.slice(1).map((sample) => sample[side])))
}

const lastReleaseCli = async () => (await buildLastRelease(untilExit)).command[1]

const PARTS = {
  async release() {
    if (needsHistory().skip)
      return console.log(`\nThe comparison with ${LAST_RELEASE} needs the git history.`)
    const cli = await lastReleaseCli()
    const withBoth = (env, measure) =>
      withSubject(env, (ours) => withSubject({ ...env, cli }, (theirs) => measure({ ours, theirs })))
    head('A second', 'This release', LAST_RELEASE, 'Ratio', 'Ratio by round')
    await compareAnew('Checks by cookie', [{}, { cli }])
    for (const [name, env] of Object.entries({ defaults: {}, fast: FAST })) {
      const pairs = await withBoth(env, async (both) => {
        const samples = []
        while (samples.length < ROUNDS) samples.push(await measureLogins(both, samples.length === 0))
        return samples
      })
      compare(`Logins, ${name}`, ...[0, 1].map((side) => pairs.map((pair) => pair[side].rate)))
    }
    await withBoth({}, async ({ ours, theirs }) => {
      const measures = {
        'Logins, with a forgery in every eight': rateWithForgeries,
        'Logins, one at a time': rateAlone,
      }
      for (const [title, measure] of Object.entries(measures))
        await compareInTurns(
          title,
          () => measure(ours),
          () => measure(theirs),
        )
    })
  },

  async backends() {
    head('A second', 'Service', 'Baseline', 'Ratio', 'Ratio by round')
    await withSubject(backendSettings(untilExit), (service) =>
      withSubject({ script: 'baseline.js', TOKEN_ALG: 'RS256' }, async (baseline) => {
        const [ours, theirs] = [await backendRuns(service), await backendRuns(baseline)]
        for (const route of Object.keys(ours)) await compareInTurns(route, ours[route], theirs[route])
      }),
    )
  },

  async hook() {
    const hook = await hookSettings()
    head('A second', 'With a token hook', 'Without', 'Ratio', 'Ratio by round')
    const withBoth = (env, measure) =>
      withSubject({ ...env, ...hook }, (ours) => withSubject(env, (theirs) => measure(ours, theirs)))
    await withBoth({}, (...both) =>
      compareInTurns(
        'Logins',
        ...both.map(
          ({ port }) =>
            () =>
              rateOf(port, logins(port, 1000)),
        ),
      ),
    )
    await withBoth(FAST, async (ours, theirs) => {
      const rates = await compareChecks({ ours, theirs }, ROUNDS, { count: 50_000 })
      compare('Checks by cookie, 50,000 users', rates.ours, rates.theirs)
    })
    const { memory, slowest } = await withSubject(
      { ...FAST, ...(await hookSettings(true)) },
      measureHangingHook,
    )
    head('While the hook hangs, with 1,500 connections logging in', '')
    line('MiB after each 7,500 logins', memory.map(show).join(', '))
    line("The key set's slowest answer, in ms", show(slowest))
  },

  async lists() {
    const [large, small] = [await measureLists(untilExit, 5000), await measureLists(untilExit, 500)]
    head('Milliseconds', '5,000 rows', '500 rows', 'Ratio')
    for (const name of Object.keys(large))
      line(name, ...[large[name], small[name], large[name] / small[name]].map(show))
  },

  async idle() {
    // V8 gives back what the start took in steps, and the last can come after more than a minute.
    const atRest = async ({ megabytes }) => (await sleep(120_000)) ?? megabytes('VmRSS')
    const inAllRounds = (env) => Promise.all(Array.from({ length: ROUNDS }, () => withSubject(env, atRest)))
    if (needsHistory().skip) return
    const both = [{ REDIS_URL: '' }, { REDIS_URL: '', cli: await lastReleaseCli() }]
    head('MiB when idle', 'This release', LAST_RELEASE, 'Ratio', 'Ratio by round')
    compare('With no settings', ...(await Promise.all(both.map(inAllRounds))))
  },

  async burst() {
    const samples = []
    while (samples.length < ROUNDS) {
      const [env, DATA_DIR] = [managed(), scratch(untilExit)]
      await writeFullRoster(DATA_DIR, [], LIMITS.members - BURST - 2)
      const withSecond = ({ port, redis }) =>
        withSubject({ ...env, REDIS_URL: redis.url, PUBLIC_URL: `http://localhost:${port}` }, (second) =>
          measureBurst([port, second.port]),
        )
      samples.push(await withSubject({ ...env, DATA_DIR }, withSecond))
    }
    head(`${BURST} accept one invitation, on two replicas with a full roster`, 'Median ms', 'Slowest round')
    const titles = { all: 'Until all are answered', block: 'A block that is sent meanwhile' }
    for (const [field, title] of Object.entries(titles)) {
      const times = samples.map((sample) => sample[field])
      line(title, show(percentile(times, 0.5)), show(Math.max(...times)))
    }
  },

  async checks() {
    const kinds = ['byCookie', 'byAppCookie', 'byToken']
    const rates = await withSubject({ SINGLE_SIGN_ON: true, APP_URLS: APP }, (subject) =>
      measureChecks(subject, ROUNDS, { kinds }),
    )
    head('Checks a second, 500 users', ...CHECK_COLUMNS)
    compare('By cookie', rates.byCookie, rates.bare)
    compare('By a cookie from single sign-on', rates.byAppCookie, rates.bare)
    compare('By Bearer token', rates.byToken, rates.bare)
  },

  async scripts() {
    const keys = Array.from({ length: USERS }, () => randomBytes(32))
    const ACCESS_FILE = yamlFile(untilExit, {
      default: 'allow',
      personal_token_roles: ['user'],
      users: Object.fromEntries(keys.map((key) => [pubkeyOf(key), []])),
    })
    const env = { ...managed(), ACCESS_FILE }
    const withJwt = { ...env, FORWARD_JWT: true }
    head('A second', 'This way', 'Check by cookie', 'Ratio', 'Ratio by round')
    await withSubject(env, async (plain) => {
      const more = { token: await byPersonalToken(plain, keys) }
      const rates = await compareChecks({ plain }, ROUNDS, { keys, more })
      compare('By personal token', rates.token, rates.plain)
      const { signed, logins } = await measureSignedRequests(plain, ROUNDS)
      compare('Signed requests, to logins', signed, logins)
    })
    await compareAnew('With FORWARD_JWT, 500 users', [withJwt, env], { keys })
    const { VERIFIER } = FAST
    await withSubject({ ...env, VERIFIER }, (plain) =>
      withSubject({ ...withJwt, VERIFIER }, async (signing) => {
        const rates = await compareChecks({ plain, signing }, ROUNDS, { count: 50_000 })
        compare('With FORWARD_JWT, 50,000 users', rates.signing, rates.plain)
        const memory = [signing, plain].map(({ megabytes }) => megabytes('VmHWM'))
        line('Peak memory of those two, in MiB', ...memory.map(show), show(memory[0] / memory[1]), '')
      }),
    )
  },

  async users() {
    // With RS256 tokens, as by default. The verifier only makes the logins quicker.
    const rates = await withSubject({ VERIFIER: FAST.VERIFIER }, (subject) =>
      measureChecks(subject, ROUNDS, { count: 50_000 }),
    )
    head('Checks a second, 50,000 users', ...CHECK_COLUMNS)
    compare('By cookie', rates.byCookie, rates.bare)
    compare('By Bearer token', rates.byToken, rates.bare)
  },

  async roster() {
    const keys = Array.from({ length: USERS }, () => randomBytes(32))
    const env = {
      ...managed(),
      ACCESS_FILE: managedSettings(untilExit, { default: 'allow' }).env.ACCESS_FILE,
    }
    const DATA_DIR = scratch(untilExit)
    const size = await writeFullRoster(DATA_DIR, keys)
    head('Checks a second, 500 users', 'A full roster', 'No roster', 'Ratio', 'Ratio by round')
    // The roster costs less than two processes differ, so it takes more of them to see it.
    await compareAnew('By cookie', [{ ...env, DATA_DIR }, env], { keys, rounds: 11 })
    await withSubject({ ...env, DATA_DIR }, async (subject) => {
      const { holds, times } = await withSubject({ ...env, REDIS_URL: subject.redis.url }, (other) =>
        measureChanges([subject.port, other.port]),
      )
      head(`A change to a roster of ${show(size)} MiB`, 'ms')
      line('Until it is answered, median', show(percentile(times, 0.5)))
      line('Longest hold of the replica that makes it', show(holds[0]))
      line('Longest hold of another replica', show(holds[1]))
    })
  },

  async community() {
    const imports = []
    while (imports.length < ROUNDS)
      imports.push([await measureImport(untilExit, 5000), await measureImport(untilExit, 500)])
    head('Milliseconds', 'Large', 'Small', 'Ratio', 'Ratio by round')
    const titles = { time: 'Importing 5,000 rows, to 500', slowest: 'The slowest check meanwhile' }
    for (const [field, title] of Object.entries(titles))
      compare(title, ...[0, 1].map((side) => imports.map((pair) => pair[side][field])))
    await withHistory(untilExit, 10_000, (full) =>
      withHistory(untilExit, 100, async (short) => {
        const samples = []
        while (samples.length <= ROUNDS) samples.push([await full(''), await short('')])
        compare(
          'A page of 10,000 events, to one of 100',
          ...[0, 1].map((side) => samples.slice(1).map((pair) => pair[side])),
        )
      }),
    )
  },

  async page() {
    if (needsHistory().skip) return
    const sizes = [
      await withSubject({}, weighSignInPage),
      await withSubject({ cli: await lastReleaseCli() }, weighSignInPage),
    ]
    head('The sign-in page, in compressed bytes', 'This release', 'The last', 'Ratio')
    for (const language of Object.keys(sizes[0]))
      line(language, ...sizes.map((size) => size[language]), show(sizes[0][language] / sizes[1][language]))
  },

  async apps() {
    const keys = Array.from({ length: USERS }, () => randomBytes(32))
    const users = Object.fromEntries(keys.map((key) => [pubkeyOf(key), ['board']]))
    const withApps = (apps) => ({
      SINGLE_SIGN_ON: true,
      ACCESS_FILE: yamlFile(untilExit, { default: 'deny', users, apps }),
    })
    const urls = [...Array.from({ length: 999 }, (_, index) => `http://app${index}.localhost`), APP]
    const many = Object.fromEntries(urls.map((url) => [url, { roles: ['staff', 'board'] }]))
    head('Checks a second, 500 users', '1,000 apps with roles', 'One with none', 'Ratio', 'Ratio by round')
    await compareAnew("By an app's cookie", [withApps(many), withApps({ [APP]: null })], {
      keys,
      isAtApp: true,
    })
  },

  async outbox() {
    const { restriction, notice, stopping, peak, heard } = await measureOutbox(untilExit)
    head('A restriction with 100,000 sessions', '')
    line('Until it is answered, in ms', show(restriction))
    line("Until a block's notice arrives, in ms", show(notice))
    line('A stop meanwhile, in ms', show(stopping))
    line('Peak memory in MiB', show(peak))
    line('Keys that the client has heard of, after the next start', heard)
  },

  async proxy() {
    if (!which('oauth2-proxy'))
      return console.log('\nThe comparison with oauth2-proxy is left out, since it is not on PATH.')
    const port = await freePort()
    const { ours, theirs, memory } = await withSubject(
      { CLIENTS_FILE: clientsFile(proxyClient(port)) },
      (subject) => measureProxy(subject, port, ROUNDS),
    )
    head('500 users', 'Service', 'oauth2-proxy', 'Ratio', 'Ratio by round')
    compare('Checks a second, by cookie', ours, theirs)
    line('Peak memory in MiB', ...memory.map(show), show(memory[0] / memory[1]), '')
  },

  async logins() {
    const samples = { defaults: [], fast: [] }
    for (let round = 1; round <= ROUNDS; round++) {
      for (const [name, settings] of Object.entries({ defaults: { TOKEN_ALG: 'RS256' }, fast: FAST })) {
        async function measure(ours, theirs) {
          const pair = await measureLogins({ ours, theirs })
          if (name === 'defaults')
            for (const [side, subject] of [ours, theirs].entries())
              Object.assign(pair[side], await measureFlood(subject))
          return pair
        }
        const baseline = { script: 'baseline.js', TOKEN_ALG: settings.TOKEN_ALG }
        samples[name].push(
          await withSubject(settings, (ours) => withSubject(baseline, (theirs) => measure(ours, theirs))),
        )
        console.error(`Round ${round} of ${ROUNDS}, ${name}`)
      }
    }
    const row = (title, field, name) =>
      compare(`${title}, ${name}`, ...[0, 1].map((side) => samples[name].map((pair) => pair[side][field])))
    head('', 'Service', 'Baseline', 'Ratio', 'Ratio by round')
    const both = {
      rate: 'Logins a second',
      memory: 'Peak memory in MiB',
      allTime: 'CPU ms for a login',
      loopTime: 'Of that, on the event loop',
    }
    for (const [field, title] of Object.entries(both))
      for (const name of ['defaults', 'fast']) row(title, field, name)
    row('JWKS delay in a flood, p90 in ms', 'flooded', 'defaults')
    row('JWKS delay when idle, p90 in ms', 'idle', 'defaults')
  },

  async sessions() {
    const CLIENTS_FILE = clientsFile()
    const { rate, newBytes, refreshedBytes } = await withSubject({}, measureRefreshes)
    head('Measured once', '')
    line(
      'OpenID Connect sign-ins a second, defaults',
      show(await withSubject({ CLIENTS_FILE }, measureSignIns)),
    )
    line('Refreshes a second, defaults', show(rate))
    line("Redis bytes for a key's only session", `${newBytes} when new, ${refreshedBytes} after a refresh`)
  },

  async linearity() {
    const ACCESS_FILE = managedSettings(untilExit).env.ACCESS_FILE
    const env = {
      ACCESS_FILE,
      CLIENTS_FILE: clientsFile(),
      SINGLE_SIGN_ON: true,
      APP_URLS: APP,
      TRUST_PROXY: '127.0.0.1',
    }
    head('Route', 'Worst input', 'KiB', 'Time for each byte, to that at 1 KiB', 'Slowest answer in ms')
    for (const { route, place, limit, growth, slowest } of await withSubject(env, measureLinearity))
      line(route, place, limit, show(growth), show(slowest))
  },

  async scale() {
    head('Store', 'Sessions', 'Checks a second, by cookie', 'By Bearer token', 'Peak MiB', 'MiB in Redis')
    for (const [store, env] of Object.entries({ Redis: {}, Memory: { REDIS_URL: '' } })) {
      const rows = await withSubject({ ...FAST, ...env }, (subject) =>
        measureScale(subject, store === 'Redis'),
      )
      for (const row of rows) line(store, ...Object.values(row).map(show))
    }
  },
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)
if (!which('redis-server') || !names.every((name) => name in PARTS)) {
  console.error(`The benchmark needs redis-server. Its parts are: ${Object.keys(PARTS).join(', ')}.`)
  process.exit(1)
}
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}, medians of ${ROUNDS} rounds`,
)
for (const name of names) await PARTS[name]()
// A receiver or a helper may still be listening.
process.exit(0)
