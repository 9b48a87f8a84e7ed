// How the members page says who someone is.

import type { ComponentChildren, JSX } from 'preact'
import { chosenNameOf, identityOf } from '../../access/identity.js'
import type { AccessPolicy } from '../../access/policy.js'
import { toNpub } from '../../core/nip98/nip19.js'
import { listView } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import type { Parts } from '../../parts.js'
import { standingOf } from '../../roster/changes/standing.js'
import type { Link } from '../../roster/roster.js'
import { lastDayInWords } from '../../util/days.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import type { User } from './directory.js'

/** A profile's name is anyone's to choose, so it is marked, and never stands without the key. */
function NameOf({
  parts: { policy, profiles },
  pubkey,
  claim,
}: {
  parts: Parts
  pubkey: string
  claim?: string | undefined
}): JSX.Element | null {
  const [chosen, claimed] = [chosenNameOf(policy, pubkey), claim ?? profiles.peek(pubkey)?.name]
  const { username } = identityOf(policy, pubkey)
  if (chosen)
    return (
      <span class="cut">
        <b>
          <bdi>{chosen}</bdi>
        </b>{' '}
        {username !== chosen && !username.startsWith('npub1') && <span class="hint">{username}</span>}
      </span>
    )
  return claimed ? (
    <span class={claim ? undefined : 'cut'}>
      <span class="hint">{t('Own claim:')}</span> {t('“{text}”', { text: <bdi>{claimed}</bdi> })}
    </span>
  ) : null
}

/** For a row of a list. The key is whole, though only its start is seen. */
export function Person({
  parts,
  pubkey,
  claim,
  children,
}: {
  parts: Parts
  pubkey: string
  /** The name under which they asked to join. */
  claim?: string | undefined
  children?: ComponentChildren
}): JSX.Element {
  const note = parts.policy.roster.keys.get(pubkey)?.member?.note
  return (
    <div>
      <NameOf {...{ parts, pubkey, claim }} />
      {note && (
        <span class="cut hint">
          <bdi>{note}</bdi>
        </span>
      )}
      <span class="cut key">{identityOf(parts.policy, pubkey).npub}</span>
      {children}
    </div>
  )
}

export function Who({ parts, pubkey }: { parts: Parts; pubkey: string }): JSX.Element {
  return (
    <div>
      <NameOf {...{ parts, pubkey }} />
      <p class="key">{identityOf(parts.policy, pubkey).npub}</p>
    </div>
  )
}

/** What someone may do, and their state, in short words. A list shows only the first few roles. */
export function Tags({
  visit,
  user,
  mostRoles = Infinity,
}: {
  visit: Visit
  user: User
  mostRoles?: number
}): JSX.Element {
  const { pubkey, blocked, sessions, passkeys } = user
  const end = visit.parts.policy.endOf(pubkey)
  const roles = (visit.parts.policy.rolesDespiteBlock(pubkey) ?? []).filter((role) => role !== 'user')
  return (
    <p class="tags">
      {pubkey === visit.signIn.pubkey && <span class="tag">{t('You')}</span>}
      {roles.slice(0, mostRoles).map((role) => (
        <span class="tag cut">{role}</span>
      ))}
      {roles.length > mostRoles && (
        <span class="tag">{t('{count} more', { count: roles.length - mostRoles })}</span>
      )}
      {user.keyless && mostRoles === Infinity && <span class="tag">{t('No Nostr key')}</span>}
      {blocked && <span class="tag problem">{t('Blocked')}</span>}
      {user.until && (
        <span class={end ? 'tag' : 'tag problem'}>
          {end ? t('Until {day}', { day: lastDayInWords(end, visit.parts.config.timeZone) }) : t('Ended')}
        </span>
      )}
      {!blocked && !user.until && user.roles.length === 0 && (
        <span class="tag problem">{t('Not let in')}</span>
      )}
      {!blocked && passkeys === 0 && visit.parts.policy.isGuarded(pubkey) && (
        <span class="tag problem">{t('Needs a passkey')}</span>
      )}
      {user.roles.length > 0 && sessions > 0 && <span class="tag good">{t('Signed in')}</span>}
    </p>
  )
}

export function aboutMaker(policy: AccessPolicy, { made_by }: Pick<Link, 'made_by'>): Words {
  if (!made_by) return t('Made by the operator.')
  const name = chosenNameOf(policy, made_by) ?? identityOf(policy, made_by).username
  return t('Made by {name}.', { name: <bdi>{name}</bdi> })
}

/** The hidden fields of every form that is about one key. */
export function keyFields({ proof, parts }: Visit, pubkey: string): Record<string, string> {
  return { ...proof, key: toNpub(pubkey), saw: JSON.stringify(standingOf(parts.policy, pubkey)) }
}

/** A key's own view, which remembers the list that led to it. */
export function viewOfKey({ view }: Visit, pubkey: string): URLSearchParams {
  const from = String(listView(view))
  return new URLSearchParams({ search: toNpub(pubkey), ...(from && { from }) })
}
