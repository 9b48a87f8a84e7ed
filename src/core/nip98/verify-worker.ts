import { parentPort, workerData } from 'node:worker_threads'
import { loadVerifier, type Signed } from './signature.js'

// Not a top-level await: ending a thread during one can abort the process.
void loadVerifier(workerData).then((verify) =>
  parentPort?.on('message', (batch: Signed[]) => parentPort?.postMessage(batch.map(verify))),
)
