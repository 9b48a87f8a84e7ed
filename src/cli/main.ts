#!/usr/bin/env node
import { createRequire } from 'node:module'
import { withEnvFile } from '../config/environment.js'
import { OperatorError } from '../errors.js'

const HELP = `Usage: nostr-auth COMMAND

  serve              Run the service.
  login [BASE_URL]   Sign in and print the JSON answer. Signs with NOSTR_SECRET_KEY (nsec or hex),
                     or else with a throwaway key. BASE_URL defaults to PUBLIC_URL.
  keys list          Show the signing keys.
  keys rotate        Add a key. It is published at once, and signs after KEY_LEAD.
  keys revoke KID    Withdraw a key now, and replace it if it was signing.

  -h, --help         Show this text.
  -v, --version      Show the version.

Settings come from the environment, then from .env in the working folder: see docs/settings.md.`

// Each command loads only its own code, so that the small ones start at once.
async function run(args: string[]): Promise<void> {
  const [command, ...rest] = args
  if (command === 'help' || args.includes('--help') || args.includes('-h')) return console.log(HELP)
  if (args.includes('--version') || args.includes('-v')) {
    return console.log(createRequire(import.meta.url)('../../package.json').version)
  }
  if (command === 'serve' && rest.length === 0) {
    return (await import('./serve.js')).serve(withEnvFile(process.env))
  }
  if (command === 'login' && rest.length <= 1) {
    return (await import('./login.js')).login(withEnvFile(process.env), rest[0])
  }
  if (command === 'keys') {
    const { listKeys, rotateKeys, revokeKey } = await import('./keys.js')
    const [action, kid] = rest
    if (action === 'list' && rest.length === 1) return listKeys(withEnvFile(process.env))
    if (action === 'rotate' && rest.length === 1) return rotateKeys(withEnvFile(process.env))
    if (action === 'revoke' && kid && rest.length === 2) return revokeKey(withEnvFile(process.env), kid)
  }
  // The arguments are not repeated: one of them may be a secret key.
  throw new OperatorError(`${command ? 'Unknown command or arguments.' : 'Name a command.'}\n\n${HELP}`)
}

try {
  await run(process.argv.slice(2))
} catch (error) {
  if (!(error instanceof OperatorError)) throw error
  console.error(error.message)
  process.exit(1)
}
