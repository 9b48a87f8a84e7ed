import { readFileSync } from 'node:fs'
import type { Call, Route } from '../route.js'

const SCRIPT = readFileSync(new URL('../web/client.js', import.meta.url))

/** A page at any origin may import the client. */
export const CLIENT_SCRIPT: Route = {
  method: 'GET',
  path: 'client.js',
  who: 'anyone',
  isPublic: true,
  handle: ({ reply }: Call) =>
    reply.type('text/javascript').header('cache-control', 'public, max-age=300').send(SCRIPT),
}
