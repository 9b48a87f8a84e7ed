import type { FastifyInstance } from 'fastify'
import type { Parts } from '../../../auth/parts.js'

export function healthRoutes(app: FastifyInstance, { store }: Parts): void {
  app.get('/healthz', async () => ({ status: 'ok' }))

  app.get('/readyz', async () => {
    await store.probe()
    return { status: 'ok' }
  })
}
