// The page's timers are tested against each relay's habits, with the page's clock running faster.

import { setTimeout as sleep } from 'node:timers/promises'
import { NostrConnectProvider, PrivateKeySigner } from 'applesauce-signers'
import { Observable } from 'rxjs'
import t from 'tap'
import { WebSocket } from 'ws'
import {
  announced,
  paste,
  press,
  servePage,
  showCode,
  shownNpub,
  speedUpTimers,
  startBrowser,
} from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { RELAY_MODES, startRelay } from '../helpers/relay.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { needs, until } from '../helpers/system.js'

t.jobs = 5
const SPEED = 3
const prepare = speedUpTimers(SPEED)
const options = needs('chromium')
const browser = options.skip ? undefined : await startBrowser(t)

function comeLate(signer) {
  signer.isAway = true
  signer.relay.hasSigner = false
  setTimeout(() => {
    signer.isAway = false
    signer.relay.hasSigner = true
  }, 5000 / SPEED)
}

const PACES = {
  'on time'() {},
  late: comeLate,
  'gone just before the signature'(signer) {
    signer.after.get_public_key = () => {
      signer.after = {}
      comeLate(signer)
    }
  },
  'slow to connect'(signer) {
    // It answers just after a copy: one that crossed the answer would be a new request to any signer.
    signer.before.connect = () => until(() => signer.copies >= 4, 60_000)
  },
  'slow to sign, and would ask for each copy'(signer) {
    signer.asksForEachCopy = true
    signer.before.sign_event = () => sleep(16_000 / SPEED)
  },
}

for (const [mode, habits] of Object.entries(RELAY_MODES)) {
  for (const [pace, arrange] of Object.entries(PACES)) {
    t.test(`on ${mode}, a signer that is ${pace} asks its user once`, options, async (t) => {
      const signer = await startRemoteSigner(t, habits)
      const page = await (await servePage(t, browser)).open({ prepare })
      await press(page, 'Use a signer app')
      arrange(signer)
      await paste(page, signer.link)
      t.equal(await shownNpub(page), signer.user.npub)
      t.strictSame(signer.prompts(), ['connect', 'sign_event'])
      t.equal(signer.relay.connections, 1)
      t.ok(await until(() => signer.clients.size === 0), 'and is told to log out')
    })
  }
}

t.test(
  'khatru can tell that nobody listens, and a signer that stays silent may need an update',
  options,
  async (t) => {
    const { open } = await servePage(t, browser)
    const [absent, old] = [
      await startRemoteSigner(t, { ...RELAY_MODES.khatru, hasSigner: false }),
      await startRemoteSigner(t),
    ]
    old.isAway = true
    const pages = [await open({ prepare }), await open({ prepare })]
    await paste(pages[0], absent.link)
    await paste(pages[1], old.link)
    t.ok(await announced(pages[0], /signer app did not answer/))
    t.ok(await announced(pages[1], /update it/, 'status'))
  },
)

for (const flow of ['link', 'code']) {
  t.test(`applesauce's signer signs in by ${flow}`, options, async (t) => {
    const [user, relay] = [newUser(), await startRelay(t, RELAY_MODES['nostr-rs-relay'])]
    const socket = new WebSocket(relay.url, { headers: { 'user-agent': 'signer' } }).on('error', () => {})
    await until(() => socket.readyState === socket.OPEN)
    const provider = new NostrConnectProvider({
      relays: [relay.url],
      upstream: new PrivateKeySigner(user.secretKey),
      signer: new PrivateKeySigner(),
      secret: flow === 'link' ? 'one-time' : undefined,
      publishMethod: async (_relays, event) => socket.send(JSON.stringify(['EVENT', event])),
      subscriptionMethod: (_relays, filters) =>
        new Observable((observer) => {
          socket.on(
            'message',
            (data) => JSON.parse(data)[0] === 'EVENT' && observer.next(JSON.parse(data)[2]),
          )
          socket.send(JSON.stringify(['REQ', 'signer', ...filters]))
        }),
    })
    const page = await (await servePage(t, browser, { NIP46_RELAYS: relay.url })).open()
    if (flow === 'code') {
      const uri = await showCode(page)
      await until(relay.listeners)
      await provider.start(uri)
    } else {
      await provider.start()
      await paste(page, await provider.getBunkerURI())
    }
    t.equal(await shownNpub(page), user.npub)
  })
}
