import type { Config } from '../config/config.js'
import { FolderKeyRing } from '../tokens/folder-key-ring.js'
import { fixedKeyRing, type KeyRing } from '../tokens/key-ring.js'

/** The service's signing keys, of which there may be none yet. Writes nothing. */
export async function readKeys(config: Config): Promise<KeyRing> {
  if (config.signingKeys) return fixedKeyRing(config.signingKeys)
  const keys = new FolderKeyRing(config, Date.now)
  await keys.reload()
  return keys
}
