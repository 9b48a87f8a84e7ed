import assert from 'node:assert'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import Ajv from 'ajv/dist/2020.js'
import { load } from 'js-yaml'
import { ROOT } from './system.js'

export const spec = load(readFileSync(join(ROOT, 'openapi.yaml'), 'utf8'))

const ajv = new Ajv({ strict: false, validateFormats: false })
const validators = new Map()

export const resolve = (node) =>
  node?.$ref
    ? node.$ref
        .split('/')
        .slice(1)
        .reduce((at, key) => at[key], spec)
    : node

export function assertFits(schema, value, where) {
  if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components: spec.components }))
  const validate = validators.get(schema)
  assert(validate(value), `${where} does not fit openapi.yaml: ${ajv.errorsText(validate.errors)}`)
}

/** Every answer that a test gets in process passes through here, so the file cannot drift unseen. */
export function assertDocumented(method, url, { status, headers, body }) {
  const path = url.split('?')[0]
  const template = Object.keys(spec.paths).find((known) =>
    new RegExp(`^${known.replace(/{\w+}/g, '[^/]+')}$`).test(path),
  )
  const operation = spec.paths[template]?.[method.toLowerCase()]
  if (!operation) return
  const where = `${method} ${template} ${status}`
  const response = resolve(
    operation.responses[status] ?? ([404, 500].includes(status) && operation.responses.default),
  )
  assert(response, `${where} is not in openapi.yaml`)
  for (const [name, header] of Object.entries(response.headers ?? {})) {
    assert(!resolve(header).required || headers[name.toLowerCase()], `${where} lacks the header ${name}`)
  }
  if (!headers['content-type']?.includes('application/json')) return
  const { schema, examples } = response.content['application/json']
  assertFits(schema, body, where)
  assert(!body.error || examples[body.error], `${where} has no example of ${body.error}`)
}

export const specPathOf = ({ path }) =>
  (path.startsWith('/') ? path : `/auth/nostr/${path}`).replace(/:(\w+)/g, '{$1}')
