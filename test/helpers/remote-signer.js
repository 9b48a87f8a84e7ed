import * as nip04 from 'nostr-tools/nip04'
import { decrypt, encrypt, getConversationKey } from 'nostr-tools/nip44'
import { newUser, signEvent } from './events.js'
import { startRelay } from './relay.js'

/**
 * A NIP-46 signer whose own key is not the user's, on a relay with these habits. Like Amber, it acts once
 * on each event, takes a secret once, and refuses a client that has not connected.
 *
 * `before[method]` runs first, and gets a function that sends an early answer. `after[method]` runs last.
 * `extra` is added to each answer, and `nip04` makes it answer the old way.
 */
export async function startRemoteSigner(t, habits) {
  const own = newUser()
  const relay = await startRelay(t, { ...habits, onEvent: answer })
  const signer = { user: newUser(), relay, asked: [], params: {}, before: {}, after: {}, secret: 'one-time' }
  signer.link = `bunker://${own.pubkey}?relay=${encodeURIComponent(relay.url)}&secret=${signer.secret}`
  const [seen, clients] = [new Set(), new Set()]

  signer.sendTo = (client, message, from = own) => {
    const text = JSON.stringify({ ...signer.extra, ...message })
    const content = signer.nip04
      ? nip04.encrypt(from.secretKey, client, text)
      : encrypt(text, getConversationKey(from.secretKey, client))
    relay.publish(signEvent({ user: from, kind: 24133, tags: [['p', client]], content }))
  }

  function decide(client, method, params) {
    if (method === 'connect') {
      if (params[1] !== signer.secret) return { result: '', error: 'secret <b>already</b> used' }
      signer.secret = undefined
      clients.add(client)
      return { result: 'ack' }
    }
    if (!clients.has(client)) return { result: '', error: 'no permission' }
    if (method === 'get_public_key') return { result: signer.user.pubkey }
    return { result: JSON.stringify(signEvent({ ...JSON.parse(params[0]), user: signer.user })) }
  }

  async function answer(event) {
    if (seen.has(event.id)) return
    seen.add(event.id)
    const { id, method, params } = JSON.parse(
      decrypt(event.content, getConversationKey(own.secretKey, event.pubkey)),
    )
    const reply = (fields, from) => signer.sendTo(event.pubkey, { id, ...fields }, from)
    signer.asked.push(method)
    signer.params[method] = params
    await signer.before[method]?.(reply)
    reply(decide(event.pubkey, method, params))
    await signer.after[method]?.(reply)
  }

  signer.scan = (uri) => {
    const { host, searchParams } = new URL(uri)
    clients.add(host)
    signer.sendTo(host, { id: 'scan', result: searchParams.get('secret') })
  }
  return signer
}
