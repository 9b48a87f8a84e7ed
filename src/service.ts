import type { FastifyInstance } from 'fastify'
import type { Logger } from 'pino'
import type { Clock } from './clock.js'
import type { Config } from './config/config.js'
import { buildApp } from './http/app.js'
import { openStore } from './store/open-store.js'
import { AccessTokens } from './tokens/access-tokens.js'
import { KeyFolder } from './tokens/key-folder.js'
import { fixedKeyRing, folderKeyRing } from './tokens/key-ring.js'

/** Puts the parts together. The app is not yet listening, and closing it closes them all. */
export async function createService(config: Config, clock: Clock, log: Logger): Promise<FastifyInstance> {
  const keys = config.signingKeys
    ? await fixedKeyRing(config.signingKeys)
    : await folderKeyRing(new KeyFolder(config.dataDir), config.tokenAlg, clock)
  const tokens = new AccessTokens(keys, config.publicUrl, config.tokenTtl, clock)
  const store = await openStore(config, clock, log)
  const app = await buildApp({ config, clock, store, keys, tokens }, log)
  app.addHook('onClose', async () => store.close())
  return app
}
