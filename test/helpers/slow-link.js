import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { freePort } from './system.js'

/** A way to a port on loopback on which each connection moves `bytesPerSecond`, in each direction. */
export async function startSlowLink(t, target, bytesPerSecond) {
  const link = { bytesPerSecond, port: await freePort() }
  const sockets = new Set()
  async function pump(from, to) {
    for await (const chunk of from) {
      for (let at = 0; at < chunk.length; at += 4096) {
        if (chunk.length > 2048) await sleep(4_096_000 / link.bytesPerSecond)
        to.write(chunk.subarray(at, at + 4096))
      }
    }
  }
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: target, noDelay: true })
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}))
    Promise.race([pump(near, far), pump(far, near)])
      .catch(() => {})
      .then(() => [near, far].map((socket) => socket.destroy()))
  }).listen(link.port, '127.0.0.1')
  t.teardown(() => {
    for (const socket of sockets) socket.destroy()
    server.close()
  })
  return link
}
