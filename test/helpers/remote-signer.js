// A small relay, and a NIP-46 signer on it whose own key is not the user's.
import { createServer } from 'node:http'
import { matchFilters } from 'nostr-tools/filter'
import { decrypt, encrypt, getConversationKey } from 'nostr-tools/nip44'
import { WebSocketServer } from 'ws'
import { newUser, signEvent } from './events.js'
import { listen } from './system.js'

async function startRelay(t, onEvent) {
  const server = createServer()
  const sockets = new WebSocketServer({ server })
  const subscriptions = new Map()
  sockets.on('connection', (socket) => {
    const send = (...message) => socket.send(JSON.stringify(message))
    socket.on('message', (data) => {
      const [type, first, ...filters] = JSON.parse(data)
      if (type === 'REQ') {
        subscriptions.set(first, { filters, send })
        send('EOSE', first)
      } else if (type === 'CLOSE') {
        subscriptions.delete(first)
      } else if (type === 'EVENT') {
        const isFresh = Math.abs(first.created_at - Date.now() / 1000) < 60
        send('OK', first.id, isFresh, isFresh ? '' : 'invalid: created_at')
        if (isFresh) onEvent(first)
      }
    })
  })
  const port = await listen(t, server)
  t.teardown(() => sockets.clients.forEach((socket) => void socket.terminate()))
  const publish = (event) => {
    for (const [id, { filters, send }] of subscriptions)
      if (matchFilters(filters, event)) send('EVENT', id, event)
  }
  return { url: `ws://127.0.0.1:${port}`, subscriptions, publish }
}

/** Set `before[method]` to do something first: it gets a function that sends an early answer. */
export async function startRemoteSigner(t) {
  const own = newUser()
  const relay = await startRelay(t, answer)
  const signer = { user: newUser(), relay, asked: [], before: {}, secret: 'one-time' }
  signer.link = `bunker://${own.pubkey}?relay=${encodeURIComponent(relay.url)}&secret=${signer.secret}`

  function sendTo(client, message) {
    const content = encrypt(JSON.stringify(message), getConversationKey(own.secretKey, client))
    relay.publish(signEvent({ user: own, kind: 24133, tags: [['p', client]], content }))
  }

  async function answer(event) {
    const { id, method, params } = JSON.parse(
      decrypt(event.content, getConversationKey(own.secretKey, event.pubkey)),
    )
    const reply = (fields) => sendTo(event.pubkey, { id, ...fields })
    signer.asked.push(method)
    await signer.before[method]?.(reply)
    if (method === 'get_public_key') return reply({ result: signer.user.pubkey })
    if (method === 'sign_event')
      return reply({ result: JSON.stringify(signEvent({ ...JSON.parse(params[0]), user: signer.user })) })
    reply(params[1] === signer.secret ? { result: 'ack' } : { error: 'secret <b>already</b> used' })
    signer.secret = undefined
  }

  signer.scan = (uri) =>
    sendTo(new URL(uri).host, { id: 'scan', result: new URL(uri).searchParams.get('secret') })
  return signer
}
