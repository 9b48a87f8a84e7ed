import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { WebSocketServer } from 'ws'
import { sha256 } from './events.js'
import { listen } from './system.js'

/** An app that answers with the request that it got. `reached` gathers each one's headers. */
export async function startEcho(t) {
  const reached = []
  const server = createServer({ maxHeaderSize: 2 ** 20 }, async (request, response) => {
    const { method, url, headers } = request
    reached.push(headers)
    if (url === '/?stream') return response.write('first')
    if (url === '/?set-cookie') response.setHeader('set-cookie', Array(10).fill(`big=${'x'.repeat(4000)}`))
    const body = sha256(await buffer(request))
    response.writeHead(/status=(\d+)/.exec(url)?.[1] ?? 200, { 'content-type': 'text/plain' })
    response.end(JSON.stringify({ method, url, headers, body }))
  })
  server.maxHeadersCount = 0
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(data)),
  )
  const port = await listen(t, server)
  return { port, url: `http://localhost:${port}`, reached }
}
