import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { compile } from '../helpers/install.js'
import { spec } from '../helpers/openapi.js'
import { mustRun, ROOT, scratch } from '../helpers/system.js'

const CODE = `
import createApi from 'openapi-fetch'
import { finalizeEvent, generateSecretKey } from 'nostr-tools/pure'
import type { paths } from './api.js'

const api = createApi<paths>({ baseUrl: 'http://localhost:8098' })
const event = finalizeEvent({ kind: 27235, created_at: 1, tags: [], content: '' }, generateSecretKey())
const login = await api.POST('/auth/nostr/login', { body: { event }, params: { query: { resource: 'api://notes' } } })
export const text: string = login.error ? login.error.error + login.error.error_description : login.data.access_token
await api.POST('/auth/nostr/token', { body: { grant_type: 'refresh_token', refresh_token: text } })
await api.POST('/auth/nostr/logout', { body: {} })
const { data } = await api.POST('/auth/nostr/introspect', { body: { token: text } })
export const facts: [number?, string?, unknown?] = [data?.exp, data?.sid, data?.plan]
const me = await api.GET('/auth/nostr/me')
export const user: [string?, string?] = [me.data?.npub, me.data?.access_token]
const verified = await api.POST('/auth/nostr/verify', { body: { event, url: text, method: 'GET' } })
export const signed: [boolean?, unknown?] = [verified.data?.payload_signed, verified.data?.claims?.plan]
await api.DELETE('/auth/nostr/users/{key}/data', { params: { path: { key: text } } })
`

t.test('the obvious code compiles against types that are generated from openapi.yaml', async (t) => {
  const cwd = scratch(t)
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'))
  writeFileSync(join(cwd, 'use.mts'), CODE)
  await mustRun(t, 'node_modules/.bin/openapi-typescript', [join(ROOT, 'openapi.yaml'), '-o', 'api.d.ts'], {
    cwd,
  })
  t.hasStrict(await compile(t, cwd, 'use.mts'), { code: 0, stdout: '' })
})

t.test('every operation has a tag and an id of its own, and the login comes first', async (t) => {
  const operations = Object.values(spec.paths)
    .flatMap(Object.values)
    .filter(({ responses }) => responses)
  const tags = spec.tags.map(({ name }) => name)
  t.strictSame(
    operations.filter((one) => !one.operationId || !tags.includes(one.tags?.[0])),
    [],
  )
  t.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length)
  t.match(operations[0], { operationId: 'login', tags: [tags[0]] })
})
