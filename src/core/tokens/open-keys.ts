import type { Logger } from 'pino'
import type { Clock } from '../../util/clock.js'
import type { Repeater } from '../../util/repeater.js'
import type { CoreConfig } from '../config/config.js'
import type { KeySettings } from './folder-key-ring.js'
import { FolderKeyRing } from './folder-key-ring.js'
import { fixedKeyRing, type KeyRing } from './signing-key.js'

const RELOAD_INTERVAL = 500

export async function openKeys(
  config: KeySettings & Pick<CoreConfig, 'signingKeys'>,
  clock: Clock,
  log: Logger,
  repeater: Repeater,
): Promise<KeyRing> {
  if (config.signingKeys) {
    if (config.keyRotation) log.warn('KEY_ROTATION does nothing while SIGNING_KEY is set.')
    return fixedKeyRing(config.signingKeys)
  }
  const keys = new FolderKeyRing(config, clock)
  await keys.open()
  const { alg } = keys.signing()
  if (alg !== config.tokenAlg) {
    log.warn(
      `TOKEN_ALG is ${config.tokenAlg}, but the key that signs is ${alg}. The setting applies to the next key: run "nostr-auth keys rotate".`,
    )
  }
  let logged = ''
  function logChanges(): void {
    const states = keys.schedule().map(({ kid, state }) => ({ kid, state }))
    if (JSON.stringify(states) !== logged) log.info({ keys: states }, 'Signing keys in use.')
    logged = JSON.stringify(states)
  }
  logChanges()
  repeater.every(RELOAD_INTERVAL, () => keys.maintain().then(logChanges))
  return keys
}

/** The service's signing keys, of which there may be none yet. Writes nothing. */
export async function readKeys(config: CoreConfig): Promise<KeyRing> {
  if (config.signingKeys) return fixedKeyRing(config.signingKeys)
  const keys = new FolderKeyRing(config, Date.now)
  await keys.reload()
  return keys
}
