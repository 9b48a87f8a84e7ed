import Bowser from 'bowser'
import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { isInForce } from '../../auth/judge.js'
import { appTagOf, deviceOf, type Session } from '../../auth/session-kinds.js'
import type { Visit } from '../../http/own-pages.js'
import { Buttons, Section, When } from '../../http/pages/form-parts.js'
import { sendPage } from '../../http/pages/layout.js'
import { Heading, PublicKey, Roles } from '../../ui/parts.js'
import { TokenSummary } from '../personal-tokens/pages.js'
import type { ShownToken } from '../personal-tokens/uses.js'

const KNOWN_BROWSERS = Object.values(Bowser.BROWSER_MAP)

export function sendAccountPage(
  visit: Visit,
  devices: [string, Session[]][],
  tokens: ShownToken[],
): FastifyReply {
  const {
    parts: { policy },
    signIn: { pubkey },
    proof,
  } = visit
  const { npub, username } = policy.identityOf(pubkey)
  const content = (
    <>
      <Heading title="Your account">
        {!username.startsWith('npub1') && <p class="hint">{username}</p>}
      </Heading>
      <PublicKey npub={npub} />
      <Roles roles={policy.rolesOf(pubkey) ?? []} />
      <Section
        title="Where you are signed in"
        empty=""
        items={devices.map(([id, sessions]) => <Device {...{ visit, id, sessions }} />)}
      />
      <Buttons fields={proof} buttons={{ 'sign out everywhere': 'Sign out everywhere' }} />
      {policy.rules.guardedRoles && <Passkeys visit={visit} />}
      {(policy.mayHoldToken(pubkey) || tokens.length > 0) && <Tokens {...{ visit, tokens }} />}
      <nav>
        <a href="login">Back</a>
        {policy.isManager(pubkey) && <a href="members">Members</a>}
      </nav>
    </>
  )
  return sendPage(visit.reply, { title: 'Your account', content, bar: <span /> })
}

function Device({ visit, id, sessions }: { visit: Visit; id: string; sessions: Session[] }): JSX.Element {
  const { parts, signIn, proof } = visit
  const login = sessions.filter(({ sid }) => !appTagOf(sid)).at(-1)
  const { record } = login ?? (sessions.at(-1) as Session)
  const began = record.beganAt ?? record.signedInAt ?? record.client?.authTime
  const apps = sessions
    .filter(({ kind }) => kind !== 'sign-in')
    .map(({ record: { client, origin, aud } }) =>
      client ? (parts.clients.get(client.id)?.name ?? client.id) : (URL.parse(origin ?? aud)?.host ?? aud),
    )
  const isRefused = !sessions.some((session) => isInForce(parts, session))
  return (
    <li>
      <h3>
        {nameOf(login)} {id === deviceOf(signIn) && <span class="tag">This browser</span>}
      </h3>
      <p class="hint">
        {began ? ['Began ', <When at={began} />] : ['Ends ', <When at={record.expiresAt} />]}
        {record.passkey && ', with a passkey'}
        {isRefused && '. It no longer opens anything'}
      </p>
      {apps.length > 0 && <p class="hint">Apps: {[...new Set(apps)].join(', ')}</p>}
      <Buttons fields={{ ...proof, id }} buttons={{ 'sign out': 'Sign out' }} />
    </li>
  )
}

/** Only names that the library knows are shown. For others it would repeat the client's own text. */
function nameOf(login: Session | undefined): string {
  if (!login) return 'An app that stays signed in'
  const { agent, cookie } = login.record
  if (!cookie) return 'A program'
  const { browser, os } = Bowser.parse(agent || 'unknown')
  const name = KNOWN_BROWSERS.find((known) => known === browser.name) ?? 'A browser'
  return os.name ? `${name} on ${os.name}` : name
}

function Tokens({
  visit: { parts, signIn, proof },
  tokens,
}: {
  visit: Visit
  tokens: ShownToken[]
}): JSX.Element {
  const items = tokens.map((token) => (
    <li>
      <TokenSummary token={token} now={parts.clock()} />
      <Buttons fields={{ ...proof, id: token.id }} buttons={{ 'revoke token': 'Revoke' }} />
    </li>
  ))
  return (
    <>
      <Section
        title="Personal tokens"
        empty="A token lets a script, git or a phone app into one app, as you."
        items={items}
      />
      {parts.policy.mayHoldToken(signIn.pubkey) && (
        <Buttons fields={proof} buttons={{ 'new token': 'New token' }} />
      )}
    </>
  )
}

function Passkeys({ visit: { parts, signIn, proof } }: { visit: Visit }): JSX.Element {
  const passkeys = parts.policy.passkeysOf(signIn.pubkey)
  const items = passkeys.map(({ id, created_at }) => (
    <li>
      <h3>
        Added <When at={created_at * 1000} />{' '}
        {id === signIn.record.passkey && <span class="tag">Used for this sign-in</span>}
      </h3>
      <p class="hint">
        {passkeys.length > 1
          ? 'Removing it ends the sign-ins that it opened.'
          : 'Your last passkey cannot be removed. Add a second, in case you lose this one.'}
      </p>
      {passkeys.length > 1 && <Buttons fields={{ ...proof, id }} buttons={{ 'remove passkey': 'Remove' }} />}
    </li>
  ))
  return (
    <>
      <Section
        title="Passkeys"
        empty="You have none. To get one, ask the site’s owner for a passkey link."
        items={items}
      />
      {passkeys.length > 0 && <Buttons fields={proof} buttons={{ 'add passkey': 'Add a passkey' }} />}
    </>
  )
}
