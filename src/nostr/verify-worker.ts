import { workerData } from 'piscina'
import { loadVerifier, type Signed } from './signature.js'

// Piscina waits for this promise. Not a top-level await: ending a thread during one can abort the process.
export default loadVerifier(workerData).then((verify) => (batch: Signed[]) => batch.map(verify))
