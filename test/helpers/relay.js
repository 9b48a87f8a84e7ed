import { randomUUID } from 'node:crypto'
import { createServer } from 'node:http'
import { matchFilters } from 'nostr-tools/filter'
import { verifyEvent } from 'nostr-tools/pure'
import { WebSocketServer } from 'ws'
import { listen } from './system.js'

/** What real relays do, from their source. */
export const RELAY_MODES = {
  strfry: { stores: true },
  khatru: { stores: false, saysMute: true, passesRepeats: true },
  'nostr-rs-relay': {
    stores: false,
    ignoresRepeatedRequest: true,
    maxSubscriptions: 32,
    passesRepeats: true,
  },
}

/**
 * A relay on loopback, with the habits of real ones as options: `stores` keeps events, `auth` asks for
 * NIP-42, `openAfter` is slow to open, `mute` has nobody listening, `twice` repeats itself, and `refuses` gives
 * its reason to turn a connection away. A test may change them, or replace `answer`, while it runs.
 */
export async function startRelay(t, habits = {}) {
  const server = createServer()
  function verifyClient({ req }, accept) {
    relay.connections++
    const refusal = req.headers['user-agent'] || relay.takesBots ? relay.refuses?.() : 'no bots'
    setTimeout(() => accept(!refusal, 429, refusal), relay.openAfter ?? 0)
  }
  const seen = new Set()
  const sockets = new WebSocketServer({ server, verifyClient })
  const relay = {
    stores: true,
    events: [],
    requests: [],
    connections: 0,
    url: `ws://localhost:${await listen(t, server)}`,
    listeners: () => [...sockets.clients].filter((socket) => socket.subscriptions.size > 0).length,
    cut() {
      for (const socket of sockets.clients) socket.terminate()
    },
    /** The sockets stay open, and nothing gets through them any more. */
    freeze() {
      for (const socket of sockets.clients) socket.frozen = true
    },
    publish(event) {
      if (relay.stores) relay.events.push(event)
      for (const { subscriptions, say } of sockets.clients) {
        for (const [id, filters] of subscriptions) {
          if (matchFilters(filters, event))
            for (const _ of relay.twice ? [1, 2] : [1]) say('EVENT', id, event)
        }
      }
    },
    answer(say, id, filters) {
      const wanted = filters.filter(({ limit }) => limit !== 0)
      for (const event of relay.events) if (matchFilters(wanted, event)) say('EVENT', id, event)
      say('EOSE', id)
    },
    ...habits,
  }
  t.teardown(relay.cut)

  sockets.on('connection', (socket) => {
    const say = (...message) => socket.frozen || socket.send(JSON.stringify(message))
    const challenge = randomUUID()
    let isKnown = !relay.auth
    Object.assign(socket, { say, subscriptions: new Map() }).on('error', () => {})
    if (!isKnown) say('AUTH', challenge)
    const handlers = {
      AUTH(event) {
        const tags = Object.fromEntries(event.tags)
        isKnown =
          verifyEvent(event) &&
          event.kind === 22242 &&
          tags.challenge === challenge &&
          tags.relay === relay.url
        say('OK', event.id, isKnown, '')
      },
      REQ(id, ...filters) {
        if (!isKnown) return say('CLOSED', id, 'auth-required: who are you?')
        if (
          relay.ignoresRepeatedRequest &&
          String(JSON.stringify(socket.subscriptions.get(id))) === JSON.stringify(filters)
        )
          return
        if (socket.subscriptions.size >= relay.maxSubscriptions)
          return say('NOTICE', 'Subscription error: too many')
        relay.requests.push(filters)
        socket.subscriptions.set(id, filters)
        relay.answer(say, id, filters)
      },
      CLOSE: (id) => socket.subscriptions.delete(id),
      EVENT(event) {
        if (!isKnown) return say('OK', event.id, false, 'auth-required: who are you?')
        if (Math.abs(event.created_at - Date.now() / 1000) > 60)
          return say('OK', event.id, false, 'invalid: created_at')
        const filters = [...sockets.clients].flatMap(({ subscriptions }) =>
          [...subscriptions.values()].flat(),
        )
        if (relay.mute || (relay.saysMute && !relay.hasSigner && !matchFilters(filters, event)))
          return say('OK', event.id, false, 'mute: no one was listening for this')
        if (seen.has(event.id) && !relay.passesRepeats) return say('OK', event.id, true, 'duplicate: have it')
        seen.add(event.id)
        say('OK', event.id, true, '')
        relay.publish(event)
        relay.onEvent?.(event)
      },
    }
    socket.on('message', (data) => {
      const [type, ...rest] = JSON.parse(data)
      if (!socket.frozen) handlers[type](...rest)
    })
  })
  return relay
}
