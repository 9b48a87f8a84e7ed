// Prints the figures of docs/performance.md. Needs Linux and redis-server, and fails if any request does.
import { cpus } from 'node:os'
import { which } from '../test/helpers/system.js'
import { measureFlood, measureGrowth, measureLogins, measureSessions, percentile } from './measures.js'
import { withSubject } from './subjects.js'

const ROUNDS = 5
const FAST = { VERIFIER: 'libsecp256k1', TOKEN_ALG: 'ES256' }
const SUBJECTS = {
  rsaBaseline: { baseline: true, TOKEN_ALG: 'RS256' },
  defaults: {},
  ecBaseline: { baseline: true, TOKEN_ALG: 'ES256' },
  fast: FAST,
}

if (!which('redis-server')) {
  console.error('Install redis-server to run the benchmark.')
  process.exit(1)
}

const samples = {}
for (let round = 1; round <= ROUNDS; round++) {
  for (const [name, settings] of Object.entries(SUBJECTS)) {
    const sample = await withSubject(settings, async (subject) => ({
      ...(await measureLogins(subject)),
      ...(settings.TOKEN_ALG !== 'ES256' && (await measureFlood(subject))),
    }))
    samples[name] = [...(samples[name] ?? []), sample]
    console.error(`Round ${round} of ${ROUNDS}, ${name}: ${Math.round(sample.rate)} logins a second`)
  }
}
const sessions = await withSubject({}, measureSessions)
const growth = await withSubject(FAST, measureGrowth)

const show = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 })

function row(title, field, service, baseline) {
  const [ours, theirs] = [service, baseline].map((name) => samples[name].map((sample) => sample[field]))
  const ratios = ours.map((value, round) => value / theirs[round])
  const [a, b] = [ours, theirs].map((values) => percentile(values, 0.5))
  return `| ${title} | ${show(a)} | ${show(b)} | ${show(a / b)} | ${show(Math.min(...ratios))} to ${show(Math.max(...ratios))} |`
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}, medians of ${ROUNDS} rounds

| | Service | Baseline | Ratio | Ratio by round |
|---|---|---|---|---|
${row('Logins a second, defaults', 'rate', 'defaults', 'rsaBaseline')}
${row('Logins a second, libsecp256k1 and ES256', 'rate', 'fast', 'ecBaseline')}
${row('JWKS delay in a flood, p90 in ms', 'flooded', 'defaults', 'rsaBaseline')}
${row('JWKS delay when idle, p90 in ms', 'idle', 'defaults', 'rsaBaseline')}
${row('Peak memory in MiB, defaults', 'memory', 'defaults', 'rsaBaseline')}
${row('Peak memory in MiB, libsecp256k1 and ES256', 'memory', 'fast', 'ecBaseline')}
${row('CPU ms for a login, defaults', 'allTime', 'defaults', 'rsaBaseline')}
${row('Of that, on the event loop', 'loopTime', 'defaults', 'rsaBaseline')}
${row('CPU ms for a login, libsecp256k1 and ES256', 'allTime', 'fast', 'ecBaseline')}
${row('Of that, on the event loop', 'loopTime', 'fast', 'ecBaseline')}

| Measured once | |
|---|---|
| Refreshes a second, defaults | ${show(sessions.refresh)} |
| Checks a second, by Bearer token, defaults | ${show(sessions.check)} |
| Redis round trips for a login | ${show(sessions.roundTrips)} |
| Redis bytes for a key's only session: new, refreshed | ${sessions.newBytes}, ${sessions.refreshedBytes} |
| Resident MiB after each 10,000 of 100,000 logins, libsecp256k1 and ES256 | ${growth.map(show).join(', ')} |`)
