// Sends each route text that is awkward for a parser, at 1 KiB and at the most that the route takes.
import { spec } from '../test/helpers/openapi.js'
import { APP } from './checks.js'
import { httpRequest, onConnections } from './load.js'
import { percentile } from './logins.js'

const FILLERS = ['a', ' ', 'nostr_nonce_', 'a=b;', '%', '[', '/', 'a.', '&a']
const fill = (filler, size) => filler.repeat(size / filler.length)
const manyLetters = (size) =>
  Array.from({ length: size / 9 }, (_, at) => encodeURIComponent(String.fromCharCode(0x4e00 + at))).join('')
const FORWARDED = { 'x-forwarded-proto': 'http', 'x-forwarded-host': new URL(APP).host }
const inHeader =
  (name, start = '') =>
  (method, path, text) =>
    httpRequest(method, `${path}?redirect=${APP}/`, { ...FORWARDED, [name]: `${start}${text}x` })

/** Where the text goes, and the most KiB that fit there. */
const PLACES = {
  cookie: [120, inHeader('cookie')],
  authorization: [15, inHeader('authorization', 'Bearer ')],
  ...Object.fromEntries(
    ['referer', 'accept', 'user-agent', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-uri'].map(
      (name) => [name, [15, inHeader(name)]],
    ),
  ),
  query: [
    15,
    (method, path, text) =>
      httpRequest(method, `${path}?client_id=git&redirect=http://${text.replaceAll(' ', '+')}`),
  ],
  body: [63, (method, path, text) => httpRequest(method === 'GET' ? 'POST' : method, path, {}, text)],
}

/** For each route, the input whose time grows most for each byte. Linear work gives a growth of 1 or less. */
export async function measureLinearity({ port }) {
  const rows = []
  await onConnections(port, 1, async (send) => {
    async function time(request) {
      const samples = []
      while (samples.length < 5) {
        const started = performance.now()
        await send(request, '')
        samples.push(performance.now() - started)
      }
      return percentile(samples, 0.5)
    }
    for (const [template, item] of Object.entries(spec.paths)) {
      const [method, path] = [
        item.post ? 'POST' : item.get ? 'GET' : 'DELETE',
        template.replace(/{\w+}/g, 'a'),
      ]
      let worst = { growth: 0 }
      for (const [place, [ownLimit, request]] of Object.entries(PLACES)) {
        const limit = /check|open$/.test(path) && place !== 'body' ? 120 : ownLimit
        for (const text of [...FILLERS.map((filler) => (size) => fill(filler, size)), manyLetters]) {
          const [small, large] = [
            await time(request(method, path, text(1024))),
            await time(request(method, path, text(limit * 1024))),
          ]
          const growth = large / small / limit
          worst = {
            ...(growth > worst.growth ? { place, limit, growth } : worst),
            slowest: Math.max(worst.slowest ?? 0, large),
          }
        }
      }
      rows.push({ route: `${method} ${template}`, ...worst })
    }
  })
  return rows
}
