import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { chosenNameOf, identityOf } from '../../access/identity.js'
import { deviceOf } from '../../core/sessions/kinds.js'
import { Buttons, Section } from '../../pages/form-parts.js'
import { PublicKey, RoleTags, Tiles } from '../../pages/shared/parts.js'
import { sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { lastDayInWords } from '../../util/days.js'
import { joined, t } from '../../util/sentence.js'
import { tilesOf } from '../apps/tiles.js'
import { deviceRows, passkeyRows } from '../members/credential-rows.js'
import { TokenSummary } from '../personal-tokens/pages.js'
import type { ShownToken } from '../personal-tokens/uses.js'
import { tokensWithUses } from '../personal-tokens/uses.js'

export function sendAppsPage(visit: Visit): FastifyReply {
  const {
    parts,
    signIn: { pubkey },
  } = visit
  const apps = tilesOf(parts, visit.roles)
  const advice = parts.policy.isManager(pubkey)
    ? t(
        'To show an app here, give its client a “url”, or list it under “apps” in the access file and turn on SINGLE_SIGN_ON.',
      )
    : t('When the site’s owner adds one that you may open, it appears here.')
  const content =
    apps.length > 0 ? (
      <Tiles apps={apps} />
    ) : (
      <p class="panel">{joined(t('There are no apps for you yet.'), advice)}</p>
    )
  return sendSitePage(visit, { title: t('Your apps'), content })
}

export async function sendAccountPage(visit: Visit): Promise<FastifyReply> {
  const {
    parts,
    signIn: { pubkey },
    proof,
  } = visit
  const { policy } = parts
  const [sessions, tokens] = await Promise.all([parts.sessions.list(pubkey), tokensWithUses(parts, pubkey)])
  const name = chosenNameOf(policy, pubkey) ?? parts.profiles.peek(pubkey)?.name
  const end = policy.endOf(pubkey)
  const devices = deviceRows(visit, sessions, (id) => (
    <Buttons
      fields={{ ...proof, id, own: id === deviceOf(visit.signIn) ? 'yes' : undefined }}
      buttons={{ 'sign out': t('Sign out') }}
    />
  ))
  const content = (
    <>
      <section class="panel">
        {name && (
          <h2>
            <bdi>{name}</bdi>
          </h2>
        )}
        <PublicKey of={{ pubkey, ...identityOf(policy, pubkey) }} />
        <RoleTags roles={visit.roles} />
        {end && (
          <p class="hint">
            {t('Your last day as a member is {day}.', { day: lastDayInWords(end, parts.config.timeZone) })}
          </p>
        )}
      </section>
      <Section title={t('Where you are signed in')} items={devices}>
        <Buttons
          fields={proof}
          buttons={{ 'sign out everywhere': t('Sign out everywhere') }}
          looks={{ 'sign out everywhere': 'danger' }}
        />
        {tokens.length > 0 && <p class="hint">{t('That also revokes your personal tokens.')}</p>}
      </Section>
      {policy.rules.guardedRoles && <Passkeys visit={visit} />}
      {(policy.mayHoldToken(pubkey) || tokens.length > 0) && <Tokens {...{ visit, tokens }} />}
      <a class="link" href="login">
        {t('Back')}
      </a>
    </>
  )
  return sendSitePage(visit, { title: t('Your account'), content })
}

function Passkeys({ visit }: { visit: Visit }): JSX.Element {
  const {
    parts,
    signIn: { pubkey },
    proof,
  } = visit
  const count = parts.policy.passkeysOf(pubkey).length
  const items = passkeyRows(visit, pubkey, (id) => (
    <Buttons
      fields={{ ...proof, id }}
      buttons={{ 'name passkey': t('Rename'), 'remove passkey': count > 1 && t('Remove') }}
    />
  ))
  const hint =
    count > 1
      ? t('Removing one ends the sign-ins and tokens that it made.')
      : t('Your last passkey cannot be removed. Add a second, in case you lose this one.')
  return (
    <Section
      id="passkeys"
      title={t('Passkeys')}
      empty={t('You have none. To get one, ask the site’s owner for a passkey link.')}
      items={items}
    >
      {count > 0 && [
        <p class="hint">{hint}</p>,
        <Buttons fields={proof} buttons={{ 'add passkey': t('Add a passkey') }} />,
      ]}
    </Section>
  )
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
      <TokenSummary {...{ token, parts }} />
      <Buttons fields={{ ...proof, id: token.id }} buttons={{ 'revoke token': t('Revoke') }} />
    </li>
  ))
  return (
    <Section
      title={t('Personal tokens')}
      empty={t('A token lets a script, git or a phone app into one app, as you.')}
      items={items}
    >
      {parts.policy.mayHoldToken(signIn.pubkey) && (
        <Buttons fields={proof} buttons={{ 'new token': t('New token') }} />
      )}
    </Section>
  )
}
