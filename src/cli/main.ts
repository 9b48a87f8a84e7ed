#!/usr/bin/env node
import { Command } from 'commander'
import { withEnvFile } from '../config/environment.js'
import { OperatorError, Refusal } from '../errors.js'
import { VERSION } from '../version.js'
import { COMMANDS, type CommandSpec, GROUPS } from './commands.js'

const program = new Command('nostr-auth')
  .description(
    'Settings come from the environment, then from .env in the working folder: see docs/settings.md.',
  )
  .version(VERSION, '-v, --version')
  .enablePositionalOptions()
  .showHelpAfterError()
  .configureOutput({
    // Commander's other messages repeat the arguments, and one of them may be a secret key.
    outputError: (text, write) =>
      write(/missing required|argument missing/.test(text) ? text : 'Unknown command or arguments.\n'),
  })

for (const [name, summary] of Object.entries(GROUPS)) program.command(name).description(summary)

function register({ usage, summary, details = '', options = {}, load }: CommandSpec): void {
  const group = program.commands.find((known) => usage.startsWith(`${known.name()} `))
  const command = group ? group.command(usage.slice(usage.indexOf(' ') + 1)) : program.command(usage)
  command
    .summary(summary)
    .description(`${summary} ${details}`)
    // One KID in 64 starts with a dash.
    .allowUnknownOption(usage.includes('<KID>'))
    .action(async () =>
      (await load())({ environment: withEnvFile(process.env), options: command.opts() }, ...command.args),
    )
  for (const [flags, description] of Object.entries(options)) {
    const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value]
    if (description.startsWith('Repeatable')) command.option(flags, description, collect)
    else command.option(flags, description)
  }
}

for (const command of COMMANDS) register(command)

try {
  await program.parseAsync()
} catch (error) {
  if (!(error instanceof OperatorError || error instanceof Refusal)) throw error
  console.error(error.message)
  process.exit(1)
}
