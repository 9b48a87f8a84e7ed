import { subscribe } from 'node:diagnostics_channel'
import { readFileSync } from 'node:fs'
import { Validator } from '@seriousme/openapi-schema-validator'
import t from 'tap'
import { ERROR_STATUS } from '../../dist/util/errors.js'
import { startApp } from '../helpers/app.js'
import { assertFits, resolve, spec, specPathOf } from '../helpers/openapi.js'

const METHODS = ['get', 'post', 'put', 'patch', 'delete']
const operations = Object.entries(spec.paths).flatMap(([path, item]) =>
  METHODS.filter((method) => item[method]).map((method) => ({ name: `${method} ${path}`, ...item[method] })),
)

t.test('the file is valid OpenAPI 3.1', async (t) => {
  const validator = new Validator()
  t.strictSame(await validator.validate(structuredClone(spec)), { valid: true })
  t.equal(validator.version, '3.1')
  t.equal(spec.info.version, JSON.parse(readFileSync('package.json')).version)
})

t.test('it has exactly the routes that are served', async (t) => {
  const served = []
  subscribe('fastify.initialization', ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => {
      // A proxy's route takes every method, and is described once.
      const own = method.includes('PATCH') ? ['GET'] : [method].flat()
      const methods = METHODS.filter((known) => own.includes(known.toUpperCase()))
      served.push(...methods.map((known) => `${known} ${url.replace(/:(\w+)/g, '{$1}')}`))
    }),
  )
  const { app } = await startApp(t)
  await app.ready()
  t.strictSame(
    [...new Set(app.routeTable.filter(({ method }) => method !== 'OPTIONS').map(specPathOf))].sort(),
    Object.keys(spec.paths).sort(),
    'and each comes from the table',
  )
  t.strictSame(operations.map(({ name }) => name).sort(), served.sort())
})

t.test('it names the credential of each route that the table does not open to anyone', async (t) => {
  const SCHEMES = {
    operator: 'adminKey',
    backend: 'apiKey',
    holder: 'cookie',
    applicant: 'cookie',
    manager: 'cookie',
  }
  for (const route of (await startApp(t)).app.routeTable) {
    const scheme = route.who === 'user' ? (route.by ? 'accessToken' : 'cookie') : SCHEMES[route.who]
    for (const method of [route.method].flat()) {
      const schemes =
        spec.paths[specPathOf(route)]?.[method.toLowerCase()].security?.flatMap(Object.keys) ?? []
      t.ok(scheme ? schemes.includes(scheme) : !schemes.includes('adminKey'), `${method} ${route.path}`)
    }
  }
})

t.test('it has every error code under its status, and examples that fit their schemas', async (t) => {
  const statuses = {}
  for (const { name, responses } of operations) {
    for (const [status, response] of Object.entries(responses)) {
      const content = resolve(response).content?.['application/json']
      if (!content) continue
      for (const { value } of Object.values(content.examples).map(resolve)) {
        assertFits(content.schema, value, `An example of ${name}`)
        if (value.error) statuses[value.error] = Number(status) || ERROR_STATUS[value.error]
        if (value.error) t.equal(statuses[value.error], ERROR_STATUS[value.error], `${name} ${value.error}`)
      }
    }
  }
  t.strictSame(statuses, ERROR_STATUS)
  t.strictSame(
    spec.components.schemas.Error.properties.error.enum.toSorted(),
    Object.keys(ERROR_STATUS).sort(),
  )
})
