// A bare HTTP client for loopback. It shares the cores with the server, so it must cost very little.

import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

export function httpRequest(method, path, headers = {}, body = '') {
  const lines = Object.entries({ host: 'localhost', 'content-length': body.length, ...headers })
  return Buffer.from(
    `${method} ${path} HTTP/1.1\r\n${lines.map((line) => `${line.join(': ')}\r\n`).join('')}\r\n${body}`,
  )
}

/** One keep-alive connection. Its `send` gives the whole answer, and fails on any other status. */
async function openConnection(port) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, timeout: 30_000 })
  await once(socket, 'connect')
  let pending
  let received = ''
  socket.on('timeout', () => socket.destroy(new Error('No answer in 30 s.')))
  socket.on('error', (error) => pending?.reject(error))
  socket.on('close', () => pending?.reject(new Error('The connection closed.')))
  socket.on('data', (data) => {
    received += data.toString('latin1')
    const bodyAt = received.indexOf('\r\n\r\n') + 4
    if (bodyAt < 4 || received.length < bodyAt + Number(/content-length: (\d+)/i.exec(received)?.[1] ?? 0))
      return
    if (received.startsWith(`HTTP/1.1 ${pending.status}`)) pending.resolve(received)
    else pending.reject(new Error(`Expected ${pending.status}, and got:\n${received}`))
    received = ''
  })
  const send = (request, status = 200) =>
    new Promise((resolve, reject) => {
      pending = { status, resolve, reject }
      socket.write(request)
    })
  return { send, close: () => socket.destroy() }
}

/** Runs `work(send)` on each of several connections. Gives the seconds that it took. */
export async function onConnections(port, count, work) {
  const connections = await Promise.all(Array.from({ length: count }, () => openConnection(port)))
  const started = performance.now()
  try {
    await Promise.all(connections.map(({ send }) => work(send)))
    return (performance.now() - started) / 1000
  } finally {
    for (const { close } of connections) close()
  }
}

export const bodyOf = (answer) => JSON.parse(answer.slice(answer.indexOf('\r\n\r\n')))
export const cookieOf = (answer) => /set-cookie: (.*?);/i.exec(answer)[1]
export const locationOf = (answer) => new URL(/location: (.*)\r/i.exec(answer)[1])

/** Runs `work(send, item)` once for each item, over 64 connections. Gives items a second. */
export async function rateOf(port, items, work = (send, request) => send(request)) {
  const queue = items.values()
  const seconds = await onConnections(port, 64, async (send) => {
    for (const item of queue) await work(send, item)
  })
  return items.length / seconds
}

/** Gives a function that gives these items round and round. */
export function cycle(items) {
  let count = 0
  return () => items[count++ % items.length]
}

/** Sends the `next()` request again and again for a time. Gives requests a second. */
export async function steadyRate(port, next, seconds, status) {
  const end = performance.now() + seconds * 1000
  let count = 0
  const taken = await onConnections(port, 64, async (send) => {
    for (; performance.now() < end; count++) await send(next(), status)
  })
  return count / taken
}

/** The mean rate of each run. They take short turns, because a shared host's speed drifts within seconds. */
export async function inTurns(runs, turns) {
  const means = {}
  for (let turn = 0; turn < turns; turn++)
    for (const [name, run] of Object.entries(runs)) means[name] = (means[name] ?? 0) + (await run()) / turns
  return means
}

/** Sends the request again and again while `work` runs. Gives the milliseconds of the slowest answer. */
export async function slowestAnswer(port, request, work) {
  let [isWorking, slowest] = [true, 0]
  const asking = onConnections(port, 1, async (send) => {
    while (isWorking) {
      const started = performance.now()
      await send(request)
      slowest = Math.max(slowest, performance.now() - started)
      await sleep(1)
    }
  })
  await Promise.all([asking, work().finally(() => (isWorking = false))])
  return slowest
}
