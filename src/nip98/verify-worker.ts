import { workerData } from 'piscina'
import { loadVerifier, type Signed } from './signature.js'

const verify = await loadVerifier(workerData)

export default function verifyAll(batch: Signed[]): boolean[] {
  return batch.map(verify)
}
