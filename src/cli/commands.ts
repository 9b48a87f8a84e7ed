import type { Call } from './arguments.js'

export interface CommandSpec {
  /** Its words, then its <needed> and [optional] arguments. */
  usage: string
  summary: string
  details?: string
  /** By their flags, such as "--role <R>". One whose description starts with "Repeatable" gives a list. */
  options?: Record<string, string>
  /** Each command loads only its own code, so that the small ones start at once. */
  load(): Promise<(call: Call, ...args: string[]) => Promise<void>>
}

export const GROUPS: Record<string, string> = {
  clients: 'Set up an app that speaks OpenID Connect.',
  keys: 'List, rotate or revoke the signing keys.',
  sessions: "List or end a user's sessions.",
  passkeys: "Make a passkey link, and list or remove a user's passkeys.",
  members: 'List, add, remove, block and unblock keys.',
  invitations: 'List or revoke invitations.',
  roster: 'Back up or restore passkeys, members and blocks.',
}

const ROLES = { '--role <R>': 'Repeatable. A role besides "user".' }
const JSON_OPTION = { '--json': 'Print JSON.' }

/** A command that asks the running service. */
function throughService(
  usage: string,
  summary: string,
  load: CommandSpec['load'],
  options = {},
): CommandSpec {
  const key = usage.includes('<KEY>') ? 'KEY is an npub or hex. ' : ''
  const details = `${key}Asks the service at HOST and PORT. It needs the service's DATA_DIR, or one of ADMIN_KEYS.`
  return { usage, summary, details, load, options: { ...options, ...JSON_OPTION } }
}

const sessions = () => import('./sessions.js')
const passkeys = () => import('./passkeys.js')
const members = () => import('./members.js')

export const COMMANDS: readonly CommandSpec[] = [
  {
    usage: 'init <NPUB>',
    summary: 'Write .env and docker/access.yaml for a private service that this key manages.',
    details: 'Overwrites nothing.',
    options: { '--url <URL>': 'The address that users will see. The default is http://localhost:8098.' },
    load: async () => (await import('./init.js')).init,
  },
  {
    usage: 'serve',
    summary: 'Run the service.',
    load: async () => (await import('./serve.js')).serve,
  },
  {
    usage: 'doctor',
    summary: 'Check the settings, their files, the keys and Redis.',
    details: 'Changes nothing. Exits with 1 on anything that would stop the start or logins.',
    load: async () => (await import('./doctor.js')).doctor,
  },
  {
    usage: 'login [BASE_URL]',
    summary: 'Sign in and print the JSON answer.',
    details:
      'Signs with NOSTR_SECRET_KEY (nsec or hex), or else a throwaway key. BASE_URL defaults to PUBLIC_URL.',
    load: async () => (await import('./login.js')).login,
  },
  {
    usage: 'whois <KEY>',
    summary: 'Say whether a key gets in, with which roles, and why.',
    details: 'KEY is an npub or hex. Reads the access file and its lists, and changes nothing.',
    load: async () => (await import('./whois.js')).whois,
  },
  {
    usage: 'clients new <ID> <REDIRECT_URI...>',
    summary: 'Print a clients file for one app.',
    details: 'The file goes to standard output, and what to enter in the app to standard error.',
    options: { '--public': 'For an app in a browser or on a device, which cannot keep a secret.' },
    load: async () => (await import('./clients.js')).newClient,
  },
  {
    usage: 'keys list',
    summary: 'Show the signing keys.',
    load: async () => (await import('./keys.js')).listKeys,
  },
  {
    usage: 'keys rotate',
    summary: 'Add a key. It is published at once, and signs after KEY_LEAD.',
    load: async () => (await import('./keys.js')).rotateKeys,
  },
  {
    usage: 'keys revoke <KID>',
    summary: 'Withdraw a key now, and replace it if it was signing.',
    load: async () => (await import('./keys.js')).revokeKey,
  },
  throughService(
    'sessions list <KEY>',
    "Show each of a user's sessions: its id, audience and end.",
    async () => (await sessions()).listSessions,
  ),
  throughService(
    'sessions end <KEY>',
    'Sign a user out everywhere.',
    async () => (await sessions()).endSessions,
  ),
  throughService(
    'passkeys link <KEY>',
    'Print a link with which this key creates a passkey.',
    async () => (await passkeys()).linkPasskey,
  ),
  throughService(
    'passkeys list <KEY>',
    "Show a key's passkeys.",
    async () => (await passkeys()).listPasskeys,
  ),
  throughService(
    'passkeys remove <KEY> <ID>',
    'Remove a passkey, and end the sign-ins that it opened.',
    async () => (await passkeys()).removePasskey,
  ),
  throughService(
    'members list',
    'Show the keys that are named, blocked or signed in.',
    async () => (await members()).listMembers,
  ),
  throughService(
    'members add <KEY>',
    'Let a key in, or replace the roles that the roster gives it.',
    async () => (await members()).addMember,
    {
      ...ROLES,
      '--username <U>': 'The name that apps get.',
      '--note <N>': 'Only managers see it.',
    },
  ),
  throughService(
    'members remove <KEY>',
    'Take a member out of the roster.',
    async () => (await members()).removeMember,
  ),
  throughService(
    'members block <KEY>',
    'Refuse a key, whatever else lets it in.',
    async () => (await members()).blockMember,
  ),
  throughService(
    'members unblock <KEY>',
    "Lift the roster's block.",
    async () => (await members()).unblockMember,
  ),
  throughService(
    'invite',
    'Print a link that makes whoever opens it a member.',
    async () => (await members()).invite,
    {
      ...ROLES,
      '--uses <N>': 'How many keys may use it. The default is 1.',
      '--ttl <TIME>': 'How long it works. The default is 7d.',
      '--username <U>': 'For an invitation with a single use.',
    },
  ),
  throughService(
    'invitations list',
    'Show the open invitations.',
    async () => (await members()).listInvitations,
  ),
  throughService(
    'invitations revoke <ID>',
    'Make an invitation stop working.',
    async () => (await members()).revokeInvitation,
  ),
  {
    usage: 'roster export',
    summary: 'Print the roster as JSON.',
    details: 'The service need not be running.',
    options: JSON_OPTION,
    load: async () => (await import('./roster.js')).exportRoster,
  },
  {
    usage: 'roster import <FILE>',
    summary: 'Replace the roster with an export, and end all links and invitations.',
    details: 'A FILE of "-" is standard input. The service need not be running.',
    options: JSON_OPTION,
    load: async () => (await import('./roster.js')).importRoster,
  },
]
