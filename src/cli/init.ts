import { chmod, lstat, mkdir, rm, writeFile } from 'node:fs/promises'
import { allowsPasskeys } from '../access/passkey-warnings.js'
import { appName } from '../config/values.js'
import { baseUrl } from '../core/config/values.js'
import { toNpub } from '../core/nip98/nip19.js'
import { causeOf, OperatorError } from '../util/errors.js'
import { type Invocation, readPubkey } from './arguments.js'

const ENV_FILE = '.env'
const ACCESS_FILE = 'docker/access.yaml'

export async function init(
  { environment, options }: Invocation<{ url: string; name: string; passkeys: boolean }>,
  key: string,
): Promise<void> {
  const npub = toNpub(readPubkey(key))
  const url = readUrl(options.url ?? `http://localhost:${environment.PORT?.trim() || 8098}`)
  const name = options.name === undefined ? undefined : quotedName(options.name.trim())
  for (const path of [ENV_FILE, ACCESS_FILE]) {
    if (await lstat(path).catch(() => undefined))
      throw new OperatorError(
        `${path} exists, so nothing was written. To manage a service that is set up, add "manager_roles: [admin]" to its access file.`,
      )
  }
  try {
    await mkdir('docker', { recursive: true })
    // Others may read it, because the container runs as a user of its own. It holds no secret.
    await writeFile(ACCESS_FILE, accessFileFor(npub, options.passkeys), { flag: 'wx' })
    await chmod(ACCESS_FILE, 0o644)
    await writeFile(ENV_FILE, settingsFor(url, name), { flag: 'wx', mode: 0o600 }).catch(async (error) => {
      await rm(ACCESS_FILE)
      throw error
    })
  } catch (error) {
    throw new OperatorError(
      `Cannot write ${ENV_FILE} and ${ACCESS_FILE} in this folder (${causeOf(error)}). With only Docker, see docs/operating/production.md.`,
    )
  }

  const isClone = environment.npm_lifecycle_event === 'nostr-auth'
  const command = isClone
    ? 'npm run -s nostr-auth --'
    : `${environment.npm_command === 'exec' ? 'npx ' : ''}nostr-auth`
  console.log(`Wrote ${ENV_FILE} and ${ACCESS_FILE}. Start the service, or restart it if it is running. Then get your passkey link in a second terminal:

  ${isClone ? 'npm start' : `${command} serve`}
  ${command} passkeys link ${npub}

Or with compose:

  docker compose up -d --wait
  docker compose exec auth nostr-auth passkeys link ${npub}`)
}

function readUrl(text: string): string {
  try {
    if (allowsPasskeys(baseUrl(text))) return baseUrl(text)
    throw new Error('browsers allow passkeys only on https with a host name, and on localhost')
  } catch (error) {
    throw new OperatorError(`--url: ${causeOf(error)}. Example: --url https://auth.example.com`)
  }
}

/** In quotes that both the service and Compose read as plain text. */
function quotedName(name: string): string {
  try {
    if (!/^\P{Cc}+$/u.test(appName(name))) throw new Error('must be one line of text')
    if (!name.includes("'") && !name.endsWith('\\')) return `'${name}'`
    if (!/["$\\]/.test(name)) return `"${name}"`
    throw new Error('has quotes that .env cannot hold. Write ’ for an apostrophe')
  } catch (error) {
    throw new OperatorError(`--name: ${causeOf(error)}. Example: --name "Chess club"`)
  }
}

function settingsFor(url: string, name: string | undefined): string {
  const { protocol, port } = new URL(url)
  const reach =
    protocol === 'https:'
      ? '# Your proxy passes that address on to port 8098. Name it here if it has a public address, or stands behind another.\n#TRUST_PROXY=172.16.0.0/12'
      : `PORT=${port || 8098}`
  return `# docs/reference/settings.md lists every setting.
ACCESS_FILE=${ACCESS_FILE}
${name ? `APP_NAME=${name}` : "#APP_NAME='Chess club'"}

# The service's address as users see it. Passkeys are bound to its host, so a new host voids them all.
PUBLIC_URL=${url}
${reach}

# One sign-in opens all the apps that the access file lists.
SINGLE_SIGN_ON=true

# Relays that let a phone reach its signer app by a link or a QR code. They see each visitor's address.
#NIP46_RELAYS=wss://relay.nsec.app,wss://relay.primal.net
`
}

function accessFileFor(npub: string, allowsKeyless = false): string {
  return `# Who may sign in. Edits take effect within 2 seconds. List public keys only, never an nsec.
default: deny

# Keys with one of these roles need a passkey, and may use the members page.
manager_roles: [admin]

# Lets people whom you invite join and sign in with a passkey alone, so that they need no Nostr key.
${allowsKeyless ? '' : '#'}passkey_sign_in: true

# Lets members make personal tokens, for scripts, git and phone apps.
#personal_token_roles: [user]

# The apps that a proxy protects. With "roles", a user needs one of them.
#apps:
#  https://app.example.com: {name: My app}
#  https://board.example.com: {name: Board, roles: [admin]}

users:
  ${npub}: [admin]
`
}
