import type { Config } from '../config/config.js'
import { loadConfig } from '../config/config.js'
import { OperatorError } from '../util/errors.js'
import type { Invocation } from './arguments.js'
import {
  checkAccess,
  checkAddresses,
  checkClients,
  checkKeys,
  checkPorts,
  checkStore,
  checkTheme,
  type Report,
} from './doctor-checks.js'

const CHECKS = [checkAddresses, checkAccess, checkClients, checkTheme, checkKeys, checkStore, checkPorts]

export async function doctor({ environment }: Invocation): Promise<void> {
  let problems = 0
  const report: Report = {
    info: (line) => console.log(`ok       ${line}`),
    warn: (line) => console.log(`warning  ${line}`),
    error(line) {
      problems++
      console.log(`PROBLEM  ${line}`)
    },
  }
  async function attempt<Result>(check: () => Result): Promise<Awaited<Result> | undefined> {
    try {
      return await check()
    } catch (error) {
      if (!(error instanceof OperatorError)) throw error
      for (const line of error.message.split('\n')) report.error(line)
      return undefined
    }
  }

  const config: Config | undefined = await attempt(() => loadConfig(environment))
  if (config) {
    for (const warning of config.warnings) report.warn(warning)
    for (const check of CHECKS) await attempt(() => check(config, report))
  }
  console.log(
    `\n${problems > 0 ? 'Put right each PROBLEM, then run this again.' : 'Nothing would stop the start or logins.'}`,
  )
  process.exitCode = Number(problems > 0)
}
