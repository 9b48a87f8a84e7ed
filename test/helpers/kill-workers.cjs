// Preloaded into the real process: SIGUSR2 then ends every worker thread that it has.
const workers = []
process.on('worker', (worker) => workers.push(worker))
process.on('SIGUSR2', () => Promise.all(workers.splice(0).map((worker) => worker.terminate())))
