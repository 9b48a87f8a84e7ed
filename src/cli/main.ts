#!/usr/bin/env node
import { Command } from 'commander'
import { OperatorError, Refusal } from '../util/errors.js'
import { VERSION } from '../util/version.js'
import { addServiceCommands, addUserCommands } from './commands.js'

const program = new Command('nostr-auth')
  .description(
    'Settings come from the environment, then from .env in the working folder: see docs/reference/settings.md.',
  )
  .version(VERSION, '-v, --version')
  .enablePositionalOptions()
  .showHelpAfterError()
  .configureOutput({
    // Commander's other messages repeat the arguments, and one of them may be a secret key.
    outputError: (text, write) =>
      write(/missing required|argument missing/.test(text) ? text : 'Unknown command or arguments.\n'),
  })

addServiceCommands(program)
addUserCommands(program)

try {
  await program.parseAsync()
} catch (error) {
  if (!(error instanceof OperatorError || error instanceof Refusal)) throw error
  console.error(error.message)
  process.exit(1)
}
