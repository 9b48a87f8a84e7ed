// Preloaded into the real process: no worker thread can start.
const threads = require('node:worker_threads')
threads.Worker = class extends threads.Worker {
  constructor() {
    super('throw new Error("no thread")', { eval: true })
  }
}
require('node:module').syncBuiltinESMExports()
