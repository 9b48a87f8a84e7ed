// Runs on a thread of its own, so that reading a large file holds up no request.
import { readFileSync } from 'node:fs'
import { parentPort, workerData } from 'node:worker_threads'
import { decodeEditedFile } from '../../util/text.js'

const { parse } = await import(workerData.parser)
parentPort?.postMessage(
  parse(decodeEditedFile(readFileSync(workerData.path)), workerData.path, workerData.context),
)
