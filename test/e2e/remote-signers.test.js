import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import t from 'tap'
import {
  announced,
  PHONES,
  paste,
  press,
  servePage,
  showCode,
  shownCode,
  shownNpub,
  speedUpTimers,
  startBrowser,
} from '../helpers/browser.js'
import { newUser } from '../helpers/events.js'
import { startRemoteSigner } from '../helpers/remote-signer.js'
import { tally } from '../helpers/service.js'
import { freePort, needs, until } from '../helpers/system.js'

t.jobs = 2
const options = needs('chromium')
const browser = options.skip ? undefined : await startBrowser(t)

async function setUp(t, habits, pageOptions) {
  const signer = await startRemoteSigner(t, habits)
  const service = await servePage(t, browser, {
    NIP46_RELAYS: `ws://localhost:${await freePort()} ${signer.relay.url}`,
  })
  return {
    signer,
    relay: signer.relay,
    page: await service.open({ prepare: speedUpTimers(2), ...pageOptions }),
  }
}

async function assertSignedIn(t, page, signer) {
  t.equal(await shownNpub(page), signer.user.npub)
  t.strictSame(
    await page.evaluate(
      '[sessionStorage.length, Object.values(localStorage).filter((way) => way !== "app")]',
    ),
    [0, []],
  )
  t.strictSame(page.faults, [])
}

const MISHAPS = {
  cut: ({ relay }) => relay.cut(),
  reload: ({ page }) => page.reload({ waitUntil: 'commit' }),
}
const STEPS = {
  link: ['connect', 'get_public_key', 'sign_event'],
  code: ['scan', 'get_public_key', 'sign_event'],
}
const CASES = Object.entries(STEPS).flatMap(([flow, steps]) =>
  steps.flatMap((step) => Object.keys(MISHAPS).map((mishap) => ({ flow, step, mishap }))),
)
// How long after the mishap the signer answers, and whether it all comes twice.
const CHANCE = fc.record({ delay: fc.constantFrom(0, 0, 100, 400), twice: fc.boolean() })

for (const [index, { delay, twice }] of fc.sample(CHANCE, { seed: 24133, numRuns: CASES.length }).entries()) {
  const { flow, step, mishap } = CASES[index]
  t.test(`by ${flow}, a ${mishap} at ${step} costs no second approval`, options, async (t) => {
    const world = await setUp(t, { twice })
    const { signer, page } = world
    const happen = () => Promise.resolve(MISHAPS[mishap](world)).then(() => sleep(delay))
    // Once: the page also asks for the key to learn whether the signer is there.
    signer.before[step] = () => delete signer.before[step] && happen()
    if (flow === 'link') await paste(page, signer.link)
    else {
      const uri = await showCode(page)
      await until(signer.relay.listeners)
      if (step === 'scan') await happen()
      signer.scan(uri)
    }
    await assertSignedIn(t, page, signer)
    t.hasStrict(tally(signer.asked), { sign_event: 1, connect: flow === 'link' ? 1 : undefined })
  })
}

for (const step of STEPS.link) {
  t.test(`a reply to ${step} that a relay without storage loses is made up for`, options, async (t) => {
    const { signer, relay, page } = await setUp(t, { stores: false })
    signer.before[step] = () => {
      signer.before = {}
      relay.freeze()
      relay.cut()
    }
    await paste(page, signer.link)
    await assertSignedIn(t, page, signer)
    t.equal(tally(signer.asked).connect, 1)
  })
}

t.test('a reload while the login is being posted loses nothing', options, async (t) => {
  const { signer, page } = await setUp(t)
  const posting = (route) =>
    route.request().method() === 'POST' ? route.abort().then(() => page.reload()) : route.continue()
  await page.route('**/auth/nostr/login', posting, { times: 1 })
  await paste(page, signer.link)
  await assertSignedIn(t, page, signer)
  t.equal(tally(signer.asked).sign_event, 1)
})

t.test('a socket that only looks open is replaced, and the code stays the same', options, async (t) => {
  const { signer, relay, page } = await setUp(t)
  const uri = await showCode(page)
  await page.reload()
  t.equal(await shownCode(page), uri)
  await until(() => relay.requests.length >= 2)
  relay.freeze()
  signer.scan(uri)
  await page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
  await assertSignedIn(t, page, signer)
})

for (const [name, habits, quirks] of [
  ['"error" is empty beside a result', {}, { extra: { error: '' } }],
  ['the signer answers with NIP-04', {}, { nip04: true, extra: { error: null } }],
  [
    'a second instance refuses first',
    {},
    { before: { connect: (reply) => reply({ error: 'invalid secret' }) } },
  ],
  [
    'a second instance refuses last',
    {},
    { after: { connect: (reply) => reply({ error: 'invalid secret' }) } },
  ],
  ['the relay asks for AUTH', { auth: true }, {}],
  ['the relay takes 5 s to open', { openAfter: 5000 }, {}],
]) {
  t.test(`a link signs in when ${name}`, options, async (t) => {
    const { signer, page } = await setUp(t, habits)
    await paste(page, Object.assign(signer, quirks).link)
    await assertSignedIn(t, page, signer)
    t.strictSame(signer.prompts(), ['connect', 'sign_event'])
  })
}

t.test('"mute:" means that the signer did not answer, and it may still come online', options, async (t) => {
  const { signer, relay, page } = await setUp(t, { mute: true })
  await paste(page, signer.link)
  await announced(page, /signer app did not answer/)
  relay.mute = false
  await assertSignedIn(t, page, signer)
})

t.test('a code needs its secret, and then only that signer is heard', options, async (t) => {
  const { signer, relay, page } = await setUp(t)
  const stranger = newUser()
  const uri = await showCode(page)
  await until(relay.listeners)
  for (const result of ['ack', '', 'guess']) signer.sendTo(new URL(uri).host, { id: '1', result }, stranger)
  signer.before.get_public_key = (reply) => reply({ result: stranger.pubkey }, stranger)
  signer.scan(uri)
  signer.sendTo(new URL(uri).host, { id: '2', result: new URL(uri).searchParams.get('secret') }, stranger)
  await assertSignedIn(t, page, signer)
})

t.test('a phone with no extension is led to its signer app, by the link first', options, async (t) => {
  const { signer, page } = await setUp(t, {}, PHONES.android)
  t.match(await page.getByRole('button').first().textContent(), /Use a signer app/)
  const uri = await showCode(page)
  t.notOk(await page.getByRole('img', { name: /QR code/ }).isVisible())
  await page.context().grantPermissions(['clipboard-read'])
  await press(page, 'Copy link')
  t.equal(await page.evaluate('navigator.clipboard.readText()'), uri)
  signer.scan(uri)
  await assertSignedIn(t, page, signer)
})

t.test('a reply that comes while the reloaded page is still loading is not lost', options, async (t) => {
  const { signer, page } = await setUp(t)
  signer.before.sign_event = async () => {
    signer.before = {}
    await page.route('**/context?*', (route) => sleep(700).then(() => route.continue()))
    await page.reload({ waitUntil: 'commit' })
  }
  await paste(page, signer.link)
  await assertSignedIn(t, page, signer)
  t.equal(tally(signer.asked).sign_event, 1)
})
