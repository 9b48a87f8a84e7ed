// Every command, as --help shows it. Each loads only its own code, so that the small ones start at once.

import type { Command } from 'commander'
import { withEnvFile } from '../core/config/environment.js'
import type { Invocation } from './arguments.js'

type Handler = (call: Invocation, ...args: string[]) => Promise<void>

function command(parent: Command, usage: string, summary: string, load: () => Promise<Handler>): Command {
  const added = parent.command(usage).description(summary)
  if (usage.includes('<KEY>')) added.addHelpText('after', '\nKEY is an npub, an nprofile or 64 hex digits.')
  return added.action(async () =>
    (await load())({ environment: withEnvFile(process.env), options: added.opts() }, ...added.args),
  )
}

/** One that asks the running service. */
function remote(...args: Parameters<typeof command>): Command {
  return command(...args)
    .option('--json', 'Print JSON.')
    .addHelpText(
      'after',
      "\nAsks the service at HOST and PORT. It needs the service's DATA_DIR, or one of ADMIN_KEYS.",
    )
}

/** Gives a loader for each of a module's handlers. */
function from<Module>(load: () => Promise<Module>) {
  return <Name extends keyof Module>(name: Name) =>
    async (): Promise<Module[Name]> =>
      (await load())[name]
}

const ROLE = [
  '--role <R>',
  'A role besides "user". It may be repeated.',
  (role: string, earlier: string[] = []) => [...earlier, role],
] as const

const NEEDED_ROLE = 'Users need one of these roles. It may be repeated.'

export function addServiceCommands(program: Command): void {
  command(
    program,
    'init <KEY>',
    'Write .env and docker/access.yaml for a private service that this key manages.',
    async () => (await import('./init.js')).init,
  )
    .option('--url <URL>', 'The address that users will see. The default is http://localhost:8098.')
    .option('--name <NAME>', "The site's name, which every page shows.")
    .option('--passkeys', 'Let people join and sign in with a passkey alone, with no Nostr key.')
  command(program, 'serve', 'Run the service.', async () => (await import('./serve.js')).serve)
  command(
    program,
    'doctor',
    'Check the settings, their files, the keys and Redis. Exits with 1 on a problem.',
    async () => (await import('./doctor.js')).doctor,
  )
  command(
    program,
    'login [BASE_URL]',
    'Sign in with NOSTR_SECRET_KEY (nsec or hex) or a throwaway key, and print the answer.',
    async () => (await import('./login.js')).login,
  )
    .option('--token', 'Print only the access token.')
    .option('--client <ID>', 'Sign in to this client of CLIENTS_FILE, and print its tokens.')
    .option(
      '--authorize <URL>',
      'Follow the URL to which an app sent the browser, and print the one at which it would come back.',
    )
  command(
    program,
    'whois <KEY>',
    'Say whether a key or a user name gets in, which apps it opens, and why.',
    async () => (await import('./whois.js')).whois,
  )

  command(
    program,
    'messages',
    "Print the pages' English sentences as JSON, to start a translation from.",
    async () => (await import('./messages.js')).printMessages,
  )

  const clients = program.command('clients').description('Set up an app that speaks OpenID Connect.')
  const ofClients = from(() => import('./clients.js'))
  const summaries = {
    add: 'Add an app to the clients file, and print what to enter in the app.',
    new: 'Print a clients file for one app, and on standard error what to enter in the app.',
  }
  for (const [name, summary] of Object.entries(summaries))
    command(
      clients,
      `${name} <ID> [REDIRECT_URI...]`,
      summary,
      ofClients(name === 'add' ? 'addClient' : 'newClient'),
    )
      .option('--public', 'For an app in a browser or on a device, which cannot keep a secret.')
      .option('--name <NAME>', 'What users see it called.')
      .option(ROLE[0], NEEDED_ROLE, ROLE[2])
      .option('--resource <R>', 'Another API that it may get tokens for. It may be repeated.', ROLE[2])
      .option('--url <URL>', 'Where users open it, and where they may go after a sign-out.')

  const keys = program.command('keys').description('List, export, rotate or revoke the signing keys.')
  const ofKeys = from(() => import('./keys.js'))
  command(keys, 'list', 'Show the signing keys.', ofKeys('listKeys'))
  command(keys, 'export', 'Print the public keys as PEM.', ofKeys('exportKeys'))
  command(
    keys,
    'rotate',
    'Add a key. It is published at once, and signs after KEY_LEAD.',
    ofKeys('rotateKeys'),
  )
  // One KID in 64 starts with a dash.
  command(
    keys,
    'revoke <KID>',
    'Withdraw a key now, and replace it if it was signing.',
    ofKeys('revokeKey'),
  ).allowUnknownOption()
}

export function addUserCommands(program: Command): void {
  const sessions = program.command('sessions').description("List or end a user's sessions.")
  const ofCredentials = from(() => import('./credentials.js'))
  remote(sessions, 'list <KEY>', "Show each session's id, audience and end.", ofCredentials('listSessions'))
  remote(
    sessions,
    'end <KEY>',
    'Sign a user out everywhere, and revoke their personal tokens.',
    ofCredentials('endSessions'),
  )

  const passkeys = program
    .command('passkeys')
    .description('Make a passkey link or a recovery link, or list and remove passkeys.')
  remote(passkeys, 'link <KEY>', 'Print a link for creating a passkey.', ofCredentials('linkPasskey'))
  remote(
    passkeys,
    'recover <KEY>',
    'Print a link that hands this account to whoever opens it, with no signature.',
    ofCredentials('linkRecovery'),
  )
  remote(passkeys, 'list <KEY>', "Show a key's passkeys.", ofCredentials('listPasskeys'))
  remote(
    passkeys,
    'remove <KEY> <ID>',
    'Remove a passkey, and end its sign-ins.',
    ofCredentials('removePasskey'),
  )

  const tokens = program.command('tokens').description("Make, list or revoke a key's personal tokens.")
  remote(
    tokens,
    'new <KEY>',
    'Print a token that opens one protected app as this key.',
    ofCredentials('newToken'),
  )
    .option('--app <URL>', 'A protected app. Required.')
    .option('--name <NAME>', 'What will use it. Required.')
    .option('--ttl <TIME>', 'How long it works, such as 30d. The default is 90d.')
  remote(tokens, 'list <KEY>', "Show a key's tokens.", ofCredentials('listTokens'))
  remote(tokens, 'revoke <KEY> <ID>', 'Make a token stop working.', ofCredentials('revokeToken'))

  const members = program
    .command('members')
    .description('List, add, remove, block, erase, import and export members.')
  const ofMembers = from(() => import('./members.js'))
  remote(members, 'list', 'Show the keys that are listed, blocked or signed in.', ofMembers('listMembers'))
  remote(members, 'add <KEY>', 'Let a key in, or replace its roles in the roster.', ofMembers('addMember'))
    .option(...ROLE)
    .option('--name <NAME>', 'What the pages call them.')
    .option('--until <DATE>', 'Their last day, such as 2027-03-31. An empty one removes the end.')
    .option('--username <U>', 'The name that apps get.')
    .option('--move-username', 'Take that name from the key that has it. Its accounts in apps move too.')
    .option('--note <N>', 'Only managers see it.')
  remote(members, 'remove <KEY>', 'Take a member out of the roster.', ofMembers('removeMember'))
  remote(members, 'block <KEY>', 'Refuse a key, whatever else lets it in.', ofMembers('blockMember'))
  remote(members, 'unblock <KEY>', "Lift the roster's block.", ofMembers('unblockMember'))

  remote(
    members,
    'erase <KEY>',
    'Erase all that the service keeps about a key. It cannot be undone.',
    async () => (await import('./erase.js')).erase,
  )

  const ofSheets = from(() => import('./spreadsheets.js'))
  remote(
    members,
    'import <FILE>',
    'Add and edit members from CSV, and print links for the rows with no key. "-" is standard input.',
    ofSheets('importMembers'),
  )
    .option('--dry-run', 'Print each row as it was read, say what would happen, and change nothing.')
    .option('--encoding <LABEL>', 'For a file that is not in UTF-8, such as windows-1252 or shift_jis.')
  command(members, 'export', "Print the roster's members as CSV.", ofSheets('exportMembers'))

  remote(program, 'invite', 'Print a link that makes whoever opens it a member.', ofMembers('invite'))
    .option(...ROLE)
    .option('--uses <N>', 'How many keys may use it. The default is 1.')
    .option('--ttl <TIME>', 'How long it works, such as 12h. A bare number is seconds. The default is 7d.')
    .option('--note <N>', 'Only managers see it. A new member inherits it.')
    .option('--username <U>', 'For an invitation with a single use.')
    .option('--name <NAME>', 'The same. It wins over a name that the new member types.')
    .option('--member-until <DATE>', 'The last day of those who join, such as 2027-03-31.')
  const invitations = program.command('invitations').description('List or revoke invitations.')
  remote(invitations, 'list', 'Show the open invitations.', ofMembers('listInvitations'))
  remote(
    invitations,
    'revoke <ID>',
    "Make an invitation stop working, or with an import's id all that it made.",
    ofMembers('revokeInvitation'),
  )

  remote(
    program,
    'history [KEY]',
    'Show the newest 100 changes, or those to one key.',
    async () => (await import('./history.js')).showHistory,
  ).option('--cursor <ID>', 'Go on from an earlier page.')

  const apps = program.command('apps').description('List the apps, and say who may open them.')
  const ofApps = from(() => import('./apps.js'))
  remote(apps, 'list', 'Show each app, and the roles that it needs.', ofApps('listApps'))
  remote(
    apps,
    'restrict <APP>',
    'Keep an app, named by its origin or client id, for some roles.',
    ofApps('restrictApp'),
  ).option(ROLE[0], NEEDED_ROLE, ROLE[2])
  remote(apps, 'unrestrict <APP>', 'Lift that.', ofApps('unrestrictApp'))

  const roster = program.command('roster').description('Back up or restore the roster, running or not.')
  const ofRoster = from(() => import('./roster.js'))
  command(roster, 'export', 'Print the roster as JSON.', ofRoster('exportRoster'))
    .option('--output <FILE>', 'Write it to this file, whole or not at all.')
    .option('--json', 'It always does.')
  command(
    roster,
    'import <FILE>',
    'Replace the roster with an export, or a file that the service stored. "-" is standard input.',
    ofRoster('importRoster'),
  )
    .option('--move-usernames', 'Let the file give a user name to another key than the one that has it.')
    .option('--json', 'Print JSON.')
}
