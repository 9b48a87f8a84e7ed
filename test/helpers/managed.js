// A service with passkeys and members turned on, and the calls that its operator and its users make.
import { writeFileSync } from 'node:fs'
import { stringify } from 'yaml'
import { BASE, startApp } from './app.js'
import { newAuthenticator } from './authenticator.js'
import { newUser } from './events.js'
import { asProvider, CLIENTS, form, yamlFile } from './provider.js'
import { bearer } from './session-calls.js'
import { SINGLE_SIGN_ON } from './single-sign-on.js'
import { until } from './system.js'

export const ADMIN_KEY = 'an-admin-key-that-is-long-enough-0123456789'
export const secretOf = (url) => url.split('#')[1]
const cookieOf = ({ headers }) => headers['set-cookie']?.split(';')[0]

/** The hidden fields of a page's forms. */
export const hiddenIn = ({ body }) =>
  Object.fromEntries(
    [...String(body).matchAll(/type="hidden" name="(\w+)" value="(.*?)"/g)].map(([, name, value]) => [
      name,
      value.replace(/&(amp|quot|lt);/g, (_all, entity) => ({ amp: '&', quot: '"', lt: '<' })[entity]),
    ]),
  )

/** `admin` is a manager whom the file names. */
export function managedSettings(t, rules) {
  const admin = newUser()
  const file = {
    default: 'deny',
    manager_roles: ['admin'],
    ...rules,
    users: { [admin.npub]: ['admin'], ...rules?.users },
  }
  const env = { ACCESS_FILE: yamlFile(t, file), ADMIN_KEYS: ADMIN_KEY, RATE_LIMIT_IP: '0' }
  return { admin, file, env }
}

export async function startManaged(t, { rules, env, start = (env) => startApp(t, env) } = {}) {
  const settings = managedSettings(t, rules)
  const CLIENTS_FILE = yamlFile(t, { clients: CLIENTS })
  const service = asManaged(await start({ ...settings.env, ...SINGLE_SIGN_ON, CLIENTS_FILE, ...env }))
  const loads = () => service.logs.filter(({ msg }) => /^Access policy loaded/.test(msg)).length
  /** Edits the access file, and waits until that is in force. */
  async function editFile(changes) {
    const before = loads()
    writeFileSync(settings.env.ACCESS_FILE, stringify({ ...settings.file, ...changes }))
    await until(() => loads() > before)
  }
  return { ...service, ...settings, editFile }
}

/** For a service in this process or in its own. */
export function asManaged(service, origin = BASE) {
  const provider = asProvider(service, origin)
  const { call } = provider
  const operate = (method, path, body) => call(method, path, bearer(ADMIN_KEY), body && JSON.stringify(body))
  const linkFor = async ({ npub }) => secretOf((await operate('POST', `users/${npub}/passkey-link`)).body.url)
  const invite = async (fields) => secretOf((await operate('POST', 'invitations', fields)).body.url)
  const sign = (user, fields, headers = { origin }) =>
    call('POST', 'login', headers, JSON.stringify({ event: service.sign({ user }), ...fields }))

  /** `finish` sends an authenticator's answer to the challenge in this answer. */
  function stepOf(answer, options, session) {
    const finish = (credential, { headers, to = call, ...fields } = {}) =>
      to(
        'POST',
        'passkey',
        { origin, cookie: [session, cookieOf(answer)].filter(Boolean).join('; '), ...headers },
        JSON.stringify({ credential, ...fields }),
      )
    return { ...answer, options, finish }
  }
  async function begin(user, fields) {
    const answer = await sign(user, fields)
    return stepOf(answer, answer.body.passkey?.get ?? answer.body.passkey?.create)
  }

  function browserOf(user, answer, passkey) {
    if (answer.status !== 200) throw new Error(`Not signed in: ${answer.body.error_description}`)
    const browser = Object.assign(provider.newBrowser(), {
      user,
      passkey,
      cookie: cookieOf(answer),
      tokens: answer.body,
    })
    /** Sends a form of the account page or the members page. */
    browser.submit = async (page, fields, headers) => {
      browser.proof ??= /name="nostr_confirm" value="(.*?)"/.exec((await browser.open('account')).body)[1]
      const saw = fields.key && hiddenIn(await browser.open(`members?search=${fields.key}`)).saw
      const answer = await call(
        'POST',
        page,
        { origin, cookie: browser.cookie, ...headers },
        form({ nostr_confirm: browser.proof, saw, ...fields }),
      )
      return /step=/.test(answer.headers.location) ? browser.open(answer.headers.location) : answer
    }
    /** Answers the page that asks for a fresh passkey. */
    browser.confirm = (page, prompt, by = passkey) => {
      const challenge = /challenge&quot;:&quot;([\w-]+)/.exec(prompt.body)[1]
      const fields = { ...hiddenIn(prompt), nostr_passkey: JSON.stringify(by.get({ challenge })) }
      return call('POST', page, { origin, cookie: `${browser.cookie}; ${cookieOf(prompt)}` }, form(fields))
    }
    browser.beginAdding = async () => {
      const answer = await browser.submit('account', { do: 'add passkey' })
      const challenge = /challenge&quot;:&quot;([\w-]+)/.exec(answer.body)?.[1]
      return stepOf(answer, challenge && { challenge }, browser.cookie)
    }
    return browser
  }

  /** A step with no signature. `fields` name its link, and go with the answer too. */
  async function beginAlone(fields = {}) {
    const answer = await call('POST', 'passkey-options', { origin }, JSON.stringify(fields))
    const step = stepOf(answer, answer.body.get ?? answer.body.create)
    return { ...step, finish: (credential, more) => step.finish(credential, { ...fields, ...more }) }
  }

  async function createAlone(fields, passkey = newAuthenticator(origin)) {
    const step = await beginAlone(fields)
    const answer = step.options ? await step.finish(passkey.create(step.options)) : step
    return browserOf({ pubkey: answer.body.pubkey, npub: answer.body.npub }, answer, passkey)
  }

  return {
    ...provider,
    beginAlone,
    join: async (invitation, name = 'Newcomer', passkey) =>
      createAlone({ invitation: invitation ?? (await invite({})), name }, passkey),
    recoveryFor: async ({ npub }) =>
      secretOf((await operate('POST', `users/${npub}/recovery-link`)).body.url),
    recover: (recovery_link, passkey) => createAlone({ recovery_link }, passkey),
    async useAlone(passkey, more, slip) {
      const step = await beginAlone()
      return step.finish(passkey.get(step.options, slip), more)
    },
    /** Sends the form of the page "Import" as a browser would, and gives the page that follows. */
    async upload(headers, nostr_confirm, csv) {
      const fields = new FormData()
      fields.set('nostr_confirm', nostr_confirm)
      fields.set('file', new Blob([csv]), 'members.csv')
      fields.set('do', 'upload')
      const answer = await call(
        'POST',
        'import',
        { ...headers, origin },
        Buffer.from(await new Response(fields).arrayBuffer()),
      )
      return answer.status === 303 ? call('GET', answer.headers.location, headers) : answer
    },
    operate,
    linkFor,
    invite,
    begin,
    signWith: sign,
    signIn: async (user = newUser(), headers) =>
      browserOf(user, await sign(user, {}, { origin, ...headers })),
    async enrol(user, passkey = newAuthenticator(origin)) {
      const step = await begin(user, { passkey_link: await linkFor(user) })
      return browserOf(user, await step.finish(passkey.create(step.options)), passkey)
    },
    async usePasskey({ user, passkey }) {
      const step = await begin(user)
      return browserOf(user, await step.finish(passkey.get(step.options)), passkey)
    },
    passkeysOf: async ({ npub }) => (await operate('GET', `users/${npub}/passkeys`)).body.passkeys,
    rolesOf: async (user) => {
      const { body } = await service.login({ user })
      return body.error ?? JSON.parse(Buffer.from(body.access_token.split('.')[1], 'base64url')).roles
    },
  }
}
