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
}

const THROUGH_SERVICE =
  'KEY is an npub or hex. Asks the service at HOST and PORT, with the first of ADMIN_KEYS.'

export const COMMANDS: readonly CommandSpec[] = [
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
  {
    usage: 'sessions list <KEY>',
    summary: "Show each of a user's sessions: its id, audience and end.",
    details: THROUGH_SERVICE,
    load: async () => (await import('./sessions.js')).listSessions,
  },
  {
    usage: 'sessions end <KEY>',
    summary: 'Sign a user out everywhere.',
    details: THROUGH_SERVICE,
    load: async () => (await import('./sessions.js')).endSessions,
  },
]
