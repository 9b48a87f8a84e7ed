import { parentPort, workerData } from 'node:worker_threads'
import type { Signed } from './event.js'
import { loadBatchVerifier } from './signature.js'

// Not a top-level await: ending a thread during one can abort the process.
void loadBatchVerifier(workerData).then((verify) =>
  parentPort?.on('message', (batch: Signed[]) => parentPort?.postMessage(verify(batch))),
)
