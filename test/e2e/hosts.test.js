import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import t from 'tap'
import { CLI, cli, startService } from '../helpers/service.js'
import { listen, needs, ROOT, scratch, until } from '../helpers/system.js'

t.test(
  'logins work on a host that forbids setpriority, which is never called',
  needs('strace'),
  async (t) => {
    const trace = join(scratch(t), 'trace')
    const strace = `strace -f --seccomp-bpf -o ${trace} -e trace=setpriority -e inject=setpriority:error=EPERM`
    const service = await startService(
      t,
      {},
      { command: [...strace.split(' '), process.execPath, CLI, 'serve'] },
    )
    t.equal((await service.login()).outcome, 'ok')
    t.notMatch(readFileSync(trace, 'utf8'), 'setpriority')
  },
)

t.test('while no worker can start, the service is not ready and no login hangs', async (t) => {
  const NODE_OPTIONS = `--require "${join(ROOT, 'test/helpers/broken-workers.cjs')}"`
  const service = await startService(t, { NODE_OPTIONS })
  t.equal((await service.send('/readyz')).status, 503)
  t.equal((await service.login()).outcome, 'unavailable')
  t.ok(await until(() => service.stdout.includes('signature worker failed (no thread)')))
})

t.test('a port in use exits with 1', async (t) => {
  const env = { PORT: await listen(t, createServer()), TOKEN_ALG: 'ES256', VERIFY_WORKERS: 8 }
  for (const { code, stderr } of await Promise.all([1, 2, 3, 4].map(() => cli(t, ['serve'], env))))
    t.match({ code, stderr }, { code: 1, stderr: /^PORT: .*in use.*\n$/ })
})

t.test("a Kubernetes Service's METRICS_PORT is only a warning", async (t) => {
  const service = await startService(t, { METRICS_PORT: 'tcp://10.0.0.1:9090' })
  t.match(service.stdout, /"level":40.*METRICS_PORT is ignored/)
})
