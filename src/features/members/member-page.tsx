// One key's own view, with all that a manager can do to it.

import type { FastifyReply } from 'fastify'
import { whyNotOpen } from '../../access/apps/explain-apps.js'
import { explain, warningsAbout, whatStillAdmits } from '../../access/explain.js'
import { chosenNameOf, shortNpub } from '../../access/identity.js'
import { Buttons, Section, When } from '../../pages/form-parts.js'
import { BackLink, sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { isOutOfReach } from '../../roster/changes/reach.js'
import type { LinkList } from '../../roster/edits.js'
import { joined, t } from '../../util/sentence.js'
import { onceOnly } from '../buttons/once.js'
import { recentHistory } from '../history/page.js'
import { mayRevoke } from '../joining/links/links.js'
import { mayRecover } from '../passkeys/keyless/recovery.js'
import { TokenSummary } from '../personal-tokens/pages.js'
import { tokensWithUses } from '../personal-tokens/uses.js'
import { deviceRows, passkeyRows } from './credential-rows.js'
import { userWith } from './directory.js'
import { aboutMaker, keyFields, Tags } from './person.js'

const LINK_NAMES = { passkey_links: t('Passkey link'), recovery_links: t('Recovery link') }

export async function sendMemberPage(visit: Visit, pubkey: string): Promise<FastifyReply> {
  const { parts, signIn } = visit
  const { policy } = parts
  const profile = parts.profiles.peek(pubkey)
  const [sessions, tokens] = await Promise.all([parts.sessions.list(pubkey), tokensWithUses(parts, pubkey)])
  const user = userWith(parts, pubkey, sessions)
  const entry = policy.roster.keys.get(pubkey)
  const fields = { ...onceOnly(visit), ...keyFields(visit, pubkey) }
  const isInReach = !isOutOfReach(policy, pubkey, signIn.pubkey)
  const isOwn = pubkey === signIn.pubkey
  const buttons = {
    'let in': !policy.isListed(pubkey) && !entry?.member && !user.blocked && t('Let in'),
    unblock: entry?.blocked && t('Unblock'),
    edit: t('Edit'),
    'passkey link': !user.blocked && !user.keyless && t('Passkey link'),
    'recovery link':
      !user.blocked &&
      policy.rules.allowsKeyless &&
      mayRecover(policy, signIn.pubkey, pubkey) &&
      t('Recovery link'),
  }
  const endings = {
    'sign out': isInReach && t('Sign out'),
    remove: isInReach && !isOwn && entry?.member && t('Remove'),
    block: isInReach && !isOwn && !user.blocked && t('Block'),
  }
  const passkeys = passkeyRows(
    visit,
    pubkey,
    (id) =>
      isInReach &&
      !isOwn && <Buttons fields={{ ...fields, id }} buttons={{ 'remove passkey': t('Remove passkey') }} />,
  )
  const linkRows = Object.entries(LINK_NAMES).flatMap(([id, name]) =>
    policy.roster[id as LinkList]
      .filter((link) => link.pubkey === pubkey && link.expires_at * 1000 > parts.clock())
      .map((link) => (
        <li>
          <div>
            <h3>{name}</h3>
            <p class="hint">
              {joined(
                t('Ends {when}.', { when: <When at={link.expires_at * 1000} /> }),
                aboutMaker(policy, link),
              )}
            </p>
          </div>
          {isInReach && mayRevoke(link, visit.actor) && (
            <Buttons fields={{ ...fields, id }} buttons={{ 'revoke link': t('Revoke') }} />
          )}
        </li>
      )),
  )
  const tokenRows = tokens.map((token) => (
    <li>
      <TokenSummary {...{ token, parts }} />
    </li>
  ))
  const appRows = parts.apps.all().map((app) => {
    const reason = whyNotOpen(policy, pubkey, app)
    return (
      <li>
        <bdi>{app.name}</bdi> <span class={reason ? 'hint' : 'tag good'}>{reason ?? t('opens')}</span>
      </li>
    )
  })
  const content = (
    <>
      {[...warningsAbout(policy, pubkey)].map((line) => (
        <p class="note">{line}</p>
      ))}
      <section class="panel">
        <p class="key">{user.npub}</p>
        {profile?.name && (
          <p class="hint">
            {t('Calls themself “{name}” (their own claim, not checked)', { name: <bdi>{profile.name}</bdi> })}
          </p>
        )}
        {!user.username.startsWith('npub1') && user.username !== chosenNameOf(policy, pubkey) && (
          <p class="hint">{t('User name in apps: {username}', { username: user.username })}</p>
        )}
        {user.note && (
          <p>
            <bdi>{user.note}</bdi>
          </p>
        )}
        <Tags {...{ visit, user }} />
        {policy.endOf(pubkey) && (
          <p class="hint">
            {whatStillAdmits(policy, pubkey) && joined(t('After that day:'), whatStillAdmits(policy, pubkey))}
          </p>
        )}
        <details>
          <summary>
            {user.roles.length > 0 ? t('Why this key gets in') : t('Why this key is refused')}
          </summary>
          {[...explain(policy, pubkey, parts.config.timeZone)].map((line) => (
            <p class="hint">{line}</p>
          ))}
        </details>
        {isInReach ? (
          <Buttons fields={fields} buttons={buttons} looks={{ 'let in': 'primary', unblock: 'primary' }} />
        ) : (
          <p class="hint">{t('The access file names this manager, so only the operator can change them.')}</p>
        )}
      </section>
      {appRows.length > 0 && <Section title={t('Apps')} items={appRows} />}
      <Section
        title={t('Sessions')}
        empty={t('Not signed in anywhere.')}
        items={deviceRows(visit, sessions)}
      />
      <Section title={t('Passkeys')} empty={t('None.')} items={passkeys} />
      {linkRows.length > 0 && <Section title={t('Open links')} items={linkRows} />}
      {tokens.length > 0 && <Section title={t('Personal tokens')} items={tokenRows} />}
      {await recentHistory(visit, pubkey)}
      <section class="panel apart">
        <h2>{t('End their access')}</h2>
        <p class="hint">
          {t(
            'Signing out ends all sessions, personal tokens and open links. The key can sign in again unless it is blocked.',
          )}
        </p>
        <Buttons fields={fields} buttons={endings} looks={{ remove: 'danger', block: 'danger' }} />
      </section>
      <BackLink visit={visit} />
    </>
  )
  const title = chosenNameOf(policy, pubkey) ?? shortNpub(pubkey)
  return sendSitePage(visit, { title, heading: <bdi>{title}</bdi>, content })
}
