import * as nip04 from 'nostr-tools/nip04'
import { decrypt, encrypt, getConversationKey } from 'nostr-tools/nip44'
import { newUser, signEvent } from './events.js'
import { startRelay } from './relay.js'

/**
 * A NIP-46 signer whose own key is not the user's, on a relay with these habits. Like Amber, it acts once
 * on each event and on each id that is waiting, takes a secret once, and refuses a client that has not connected.
 *
 * `before[method]` runs first, and gets a function that sends an early answer. `after[method]` runs last.
 * While `isAway` it hears nothing, and like Aegis it ignores a draft with no pubkey.
 * `extra` is added to each answer, and `nip04` makes it answer the old way.
 * `copies` counts the repeats of requests that were waiting.
 */
export async function startRemoteSigner(t, habits) {
  const own = newUser()
  const relay = await startRelay(t, { hasSigner: true, ...habits, onEvent: answer })
  const signer = { user: newUser(), relay, asked: [], params: {}, before: {}, after: {}, secret: 'one-time' }
  signer.link = `bunker://${own.pubkey}?relay=${encodeURIComponent(relay.url)}&secret=${signer.secret}`
  const [seen, waiting, clients] = [new Set(), new Set(), new Set()]
  Object.assign(signer, { clients, copies: 0 })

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
    if (method === 'logout') return clients.delete(client) && { result: 'ack' }
    if (method === 'get_public_key') return { result: signer.user.pubkey }
    return { result: JSON.stringify(signEvent({ ...JSON.parse(params[0]), user: signer.user })) }
  }

  async function answer(event) {
    if (seen.has(event.id) || signer.isAway) return
    seen.add(event.id)
    const { id, method, params } = JSON.parse(
      decrypt(event.content, getConversationKey(own.secretKey, event.pubkey)),
    )
    const reply = (fields, from) => signer.sendTo(event.pubkey, { id, ...fields }, from)
    if (waiting.has(id)) signer.copies++
    if (waiting.has(id) && !signer.asksForEachCopy) return
    if (method === 'sign_event' && !JSON.parse(params[0]).pubkey) return
    waiting.add(id)
    signer.asked.push(method)
    signer.params[method] = params
    await signer.before[method]?.(reply)
    waiting.delete(id)
    reply(decide(event.pubkey, method, params))
    await signer.after[method]?.(reply)
  }

  /** What it asked its user to approve. */
  signer.prompts = () => signer.asked.filter((method) => method === 'connect' || method === 'sign_event')
  signer.scan = (uri) => {
    const { host, searchParams } = new URL(uri)
    clients.add(host)
    signer.sendTo(host, { id: 'scan', result: searchParams.get('secret') })
  }
  return signer
}
