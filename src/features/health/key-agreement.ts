import type { Parts } from '../../parts.js'

/** Replicas see a new key a moment apart, so one sighting of a strange key proves nothing. */
const SIGHTINGS = 3

/** Logs an error while another replica signs with a key that is not published here. */
export function watchKeyAgreement({ config, store, keys, repeater }: Parts): void {
  if (!config.redis) return
  let sightings = 0
  repeater.every(1000, async () => {
    const own = keys.signing().kid
    // An outage is logged by the store itself.
    const other = await store.swapSigner(own).catch(() => undefined)
    sightings = other && !keys.published().some((key) => key.kid === other) ? sightings + 1 : 0
    if (sightings < SIGHTINGS) return
    throw new Error(
      "Another replica on this Redis signs with a key that this one does not have, so they refuse each other's tokens. Give all replicas the same DATA_DIR or SIGNING_KEY, or give separate deployments their own REDIS_PREFIX.",
    )
  })
}
