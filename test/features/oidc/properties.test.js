import fc from 'fast-check'
import t from 'tap'
import {
  CALLBACK,
  CLIENTS,
  form,
  GOODBYE,
  PKCE,
  REQUEST,
  returned,
  startProvider,
} from '../../helpers/provider.js'

const SEEDED = { seed: 6749, numRuns: 400 }
const provider = await startProvider(t, { RATE_LIMIT_PUBKEY: '0', RATE_LIMIT_IP: '0' })
const anyText = fc.string({ unit: 'binary', maxLength: 30 })
const oneOf = (...texts) => fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...texts) }, anyText)

const PIECES = ['@other.example', '.other.example', ':80', '/..', '#', '?', '\\', '\r\n', '%2f', '/', ' ']
const nearly = (...uris) =>
  fc.oneof(
    oneOf(...uris),
    fc
      .tuple(fc.constantFrom(...uris), fc.nat(30), oneOf(...PIECES))
      .map(([uri, at, piece]) => uri.slice(0, at) + piece + uri.slice(at)),
  )

/** Where a browser would go, without the fields that were added. */
function destinationOf({ headers, body }) {
  const target = headers.location ?? /action="(.*?)"/.exec(body)?.[1]
  return target?.replace(/\?(code|error|state)=.*/, '').replace(/^(http:\/\/127\.0\.0\.1):\d+/, '$1')
}

async function holds(t, route, fields, registered) {
  const { id_token } = await (await provider.signIn()).grant()
  const request = fc.record(
    { ...fields, id_token_hint: oneOf(id_token) },
    { requiredKeys: Object.keys(fields).slice(0, 2) },
  )
  let redirects = 0
  const property = fc.asyncProperty(request, fc.boolean(), async (sent, isPost) => {
    const answer = await (isPost ? browser.open(route, form(sent)) : browser.open(`${route}?${form(sent)}`))
    const destination = destinationOf(answer)
    if (destination) redirects++
    return answer.status < 500 && (!destination || registered.includes(destination))
  })
  const browser = await provider.signIn()
  if (route === 'end-session') browser.cookie = undefined
  await fc.assert(property, SEEDED)
  t.ok(redirects > 10, `${redirects} went to a registered URI`)
}

t.test('authorize goes to no unregistered URI, and never fails', (t) => {
  const fields = {
    client_id: oneOf('git', 'spa', '__proto__'),
    redirect_uri: nearly(...CLIENTS.spa.redirect_uris),
    response_type: oneOf('code'),
    response_mode: oneOf('query', 'form_post'),
    prompt: oneOf('none', 'login', 'none login', 'consent'),
    max_age: oneOf('0', '-1', '9'.repeat(400)),
    code_challenge: oneOf(PKCE.code_challenge),
    code_challenge_method: oneOf('S256'),
    state: anyText,
    nonce: anyText,
  }
  return holds(t, 'authorize', fields, CLIENTS.spa.redirect_uris)
})

t.test('end-session goes to no unregistered URI, and never fails', (t) => {
  const fields = {
    client_id: oneOf('git', 'spa'),
    post_logout_redirect_uri: nearly(GOODBYE, CALLBACK),
    state: anyText,
  }
  return holds(t, 'end-session', fields, [GOODBYE])
})

t.test('state comes back as it went', async (t) => {
  const browser = await provider.signIn()
  const nobody = provider.newBrowser()
  const property = fc.asyncProperty(
    fc.string({ unit: 'binary', minLength: 1, maxLength: 200 }),
    async (state) => {
      const posted = (await browser.authorize({ state, response_mode: 'form_post' })).body
      const inForm = /name="state" value="(.*?)"/s
        .exec(posted)[1]
        .replace(/&(amp|quot|lt);/g, (_all, name) => ({ amp: '&', quot: '"', lt: '<' })[name])
      const answers = [
        await browser.authorize({ state }),
        await browser.open('authorize', form({ ...REQUEST, state, response_type: 'token' })),
        await nobody.endSession({ client_id: 'git', post_logout_redirect_uri: GOODBYE, state }),
      ]
      return inForm === state && answers.every((answer) => returned(answer).state === state)
    },
  )
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 100 }))
})
