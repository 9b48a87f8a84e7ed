// Prints the figures of docs/performance.md. Needs Linux and redis-server, and fails if any request does.
// `npm run bench -- PART...` runs only those parts.

import { cpus } from 'node:os'
import { CLIENTS, yamlFile } from '../test/helpers/provider.js'
import { which } from '../test/helpers/system.js'
import { APP, measureChecks, measureScale, measureSignIns } from './checks.js'
import { measureLinearity } from './linearity.js'
import { measureFlood, measureLogins, measureRefreshes, percentile } from './logins.js'
import { withSubject } from './subjects.js'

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
  line(title, show(a), show(b), show(a / b), `${show(Math.min(...ratios))} to ${show(Math.max(...ratios))}`)
}

const clientsFile = () =>
  yamlFile({ teardown: (cleanUp) => process.on('exit', cleanUp) }, { clients: CLIENTS })

const PARTS = {
  async checks() {
    const rates = await withSubject({ SINGLE_SIGN_ON: true, APP_URLS: APP }, (subject) =>
      measureChecks(subject, ROUNDS),
    )
    head('Checks a second', 'Service', 'Bare route', 'Ratio', 'Ratio by round')
    compare('By cookie', rates.byCookie, rates.bare)
    compare('By a cookie from single sign-on', rates.byAppCookie, rates.bare)
    compare('By Bearer token', rates.byToken, rates.bare)
  },

  async logins() {
    const subjects = {
      rsaBaseline: { script: 'baseline.js', TOKEN_ALG: 'RS256' },
      defaults: {},
      ecBaseline: { script: 'baseline.js', TOKEN_ALG: 'ES256' },
      fast: FAST,
    }
    const samples = {}
    for (let round = 1; round <= ROUNDS; round++) {
      for (const [name, settings] of Object.entries(subjects)) {
        const sample = await withSubject(settings, async (subject) => ({
          ...(await measureLogins(subject)),
          ...(settings.TOKEN_ALG !== 'ES256' && (await measureFlood(subject))),
        }))
        samples[name] = [...(samples[name] ?? []), sample]
        console.error(`Round ${round} of ${ROUNDS}, ${name}: ${Math.round(sample.rate)} logins a second`)
      }
    }
    function row(title, field, name) {
      const pair = [name, name === 'fast' ? 'ecBaseline' : 'rsaBaseline']
      compare(`${title}, ${name}`, ...pair.map((subject) => samples[subject].map((sample) => sample[field])))
    }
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
    const env = { CLIENTS_FILE: clientsFile(), SINGLE_SIGN_ON: true, APP_URLS: APP, TRUST_PROXY: '127.0.0.1' }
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
