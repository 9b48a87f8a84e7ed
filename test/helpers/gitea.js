// A real Gitea, set up from the blocks of its recipe.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { BASE_ENV, mustRun, scratch, start, until, which } from './system.js'

const recipe = readFileSync('docs/community/recipes/gitea.md', 'utf8')
const block = (language) => recipe.split(`\`\`\`${language}\n`)[1].split('```')[0]

/** Without an issuer it has only its own accounts. Gives a function that runs one of its commands. */
export async function startGitea(t, port, secret, issuer) {
  const folder = scratch(t)
  chmodSync(folder, 0o777)
  const env = {
    HOME: folder,
    GITEA_WORK_DIR: folder,
    GITEA_CUSTOM: folder,
    USER: 'git',
    PATH: `${dirname(which('gitea'))}:${BASE_ENV.PATH}`,
  }
  // Gitea refuses to run as root.
  const options = { cwd: folder, env, ...(process.getuid() === 0 && { uid: 65534, gid: 65534 }) }
  await mustRun(t, 'sh', ['-c', 'mkdir conf && touch conf/app.ini'], options)
  const own = `[server]\nHTTP_ADDR = 127.0.0.1\nHTTP_PORT = ${port}\nROOT_URL = http://git.localhost:${port}/\nDISABLE_SSH = true\nOFFLINE_MODE = true
[database]\nDB_TYPE = sqlite3\n[security]\nINSTALL_LOCK = true\n[cron.update_checker]\nENABLED = false\n`
  writeFileSync(join(folder, 'conf/app.ini'), own + block('ini'))
  const command = block('sh')
    .replace('SECRET', secret)
    .replace('DISCOVERY', `${issuer}/.well-known/openid-configuration`)
  await mustRun(t, 'sh', ['-c', `gitea migrate && ${issuer ? command : 'true'}`], options)
  start(t, 'gitea', ['web'], options)
  await until(() => fetch(`http://127.0.0.1:${port}`), 60_000)
  return (...args) => mustRun(t, 'gitea', args, options)
}
