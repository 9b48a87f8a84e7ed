// The screens where a passkey alone is enough. Someone who goes this way meets no word of Nostr's but its name.
import type { JSX } from 'preact'
import { joined, t } from '../../../util/sentence.js'
import { Action } from '../../shared/parts.js'
import { lastWayUsed, offersPasskey } from '../last-way.js'
import { link } from '../link.js'
import { useAlone } from '../passkey.js'
import { settings, siteName } from '../settings.js'
import { goTo } from '../sign-in.js'
import type { Messages, View } from '../state.js'
import { chooseAnotherKey, chooseExtension, leadsElsewhere } from '../ways.js'
import { secondPasskey } from '../webauthn.js'
import { copyLinkButton, openElsewhere, wordsOfLink } from './passkeys.js'
import { back, signerButtons, signerHelp, withSigner } from './signers.js'

const signInButton = (isMain: boolean): JSX.Element => (
  <Action
    label={t('Sign in with a passkey')}
    look={isMain ? 'primary' : undefined}
    onClick={() => useAlone({})}
  />
)
const ownKeyButton = (): JSX.Element => (
  <Action label={t('I have a Nostr key')} look="quiet" onClick={() => goTo({ screen: 'own key' })} />
)

/** The first screen, for whatever the site and the link offer. */
export function start(messages: Messages): View {
  const { may_join, recovers } = link.offer ?? {}
  if (!offersPasskey || link.fields?.passkey_link) {
    const { lead, body } = withSigner(messages)
    // A passkey works only at PUBLIC_URL, so an app's own page leads there.
    const elsewhere = settings.hasPasskeySignIn && leadsElsewhere() && (
      <Action label={t('Sign in with a passkey')} onClick={chooseAnotherKey} />
    )
    return { lead, body: [elsewhere, body], ...wordsOfLink() }
  }
  if (recovers) return recovery(recovers.name)
  if (!may_join) return { ...signInWays(messages), ...wordsOfLink() }
  // Someone has signed in with this browser before, and joining would give them a second account.
  if (lastWayUsed)
    return {
      ...wordsOfLink(),
      body: [
        <p class="hint">{t('Sign in, to accept the invitation with the account that you have.')}</p>,
        lastWayUsed === 'passkey' ? signInButton(!messages.mayRetry) : signerButtons(!messages.mayRetry),
        <p class="hint">{t('If you are new here, make an account of your own.')}</p>,
        <Action label={t('Join with a passkey')} onClick={() => goTo({ screen: 'join' })} />,
        lastWayUsed === 'passkey' ? (
          ownKeyButton()
        ) : (
          <Action
            label={t('I have an account here')}
            look="quiet"
            onClick={() => goTo({ screen: 'own account' })}
          />
        ),
      ],
    }
  return {
    ...wordsOfLink(),
    body: [
      window.PublicKeyCredential
        ? [
            <Action
              label={t('Join with a passkey')}
              look={messages.mayRetry ? undefined : 'primary'}
              onClick={() => goTo({ screen: 'join' })}
            />,
            <p class="hint">{t('It uses your device’s fingerprint, face or PIN. There is no password.')}</p>,
          ]
        : [
            <p class="note">{joined(t('This browser cannot use passkeys.'), openElsewhere())}</p>,
            copyLinkButton(),
          ],
      ownKeyButton(),
      <Action
        label={t('I have an account here')}
        look="quiet"
        onClick={() => goTo({ screen: 'own account' })}
      />,
    ],
  }
}

function signInWays({ mayRetry }: Messages): View {
  const lead = t('No password needed.')
  if (lastWayUsed === 'passkey')
    return {
      lead,
      body: [
        signInButton(!mayRetry),
        <Action label={t('Sign in with Nostr')} onClick={chooseExtension} />,
        ownKeyButton(),
      ],
    }
  if (lastWayUsed) return { lead, body: [signerButtons(!mayRetry), signInButton(false), signerHelp()] }
  return { lead, body: [signInButton(!mayRetry), signerButtons(false), signerHelp()] }
}

export function ownKey(messages: Messages): View {
  const { lead, body } = withSigner(messages)
  return { lead, ...wordsOfLink(), body: [body, back()] }
}

export function ownAccount(messages: Messages): View {
  return {
    ...wordsOfLink(),
    lead: t('Sign in, to accept the invitation with the account that you have.'),
    body: [signInWays(messages).body, back()],
  }
}

/** After a new passkey whose answer was lost. Using it shows whether it was saved. */
export function tryPasskey(): View {
  return { body: [signInButton(true), link.fields && back(t('Start again'))] }
}

let typedName: string | undefined

export function join(): View {
  function submit(event: Event): void {
    event.preventDefault()
    void useAlone({ ...link.fields, name: typedName ?? link.offer?.name ?? '' })
  }
  const given = link.offer?.name
  return {
    title: t('Join {site}', { site: siteName }),
    body: [
      <form onSubmit={submit}>
        <label for="name">{t('Your name')}</label>
        <input
          id="name"
          required
          maxLength={100}
          autocomplete="name"
          dir="auto"
          value={typedName ?? given}
          onInput={({ currentTarget }) => (typedName = currentTarget.value)}
        />
        <p class="hint">
          {given
            ? t(
                'Your invitation calls you {name}, and only a manager can change that. What you type names the passkey on your device.',
                { name: given },
              )
            : t('The managers and some apps will see it.')}
        </p>
        <button type="submit" class="primary">
          {t('Create a passkey')}
        </button>
      </form>,
      back(),
    ],
  }
}

function recovery(name: string | undefined): View {
  return {
    title: t('Get your account back'),
    lead: joined(
      name && t('This link is for {name}.', { name }),
      t(
        'Your device creates a new passkey. Your old passkeys stop working, and you are signed out everywhere else.',
      ),
    ),
    body: (
      <Action label={t('Create a passkey')} look="primary" onClick={() => useAlone({ ...link.fields })} />
    ),
  }
}

/** For the signed-in page, after a passkey that calls for a second one. */
export function secondPasskeyOffer(): JSX.Element | undefined {
  if (!offersPasskey || !secondPasskey.reason) return undefined
  const why =
    secondPasskey.reason === 'other device'
      ? t('You signed in through another device. With a passkey on this one too, it is quicker next time.')
      : t('Your passkey is only on this device. Add a second one, in case you lose it.')
  return (
    <p class="note">
      {why} <a href="account#passkeys">{t('Add a passkey')}</a>
    </p>
  )
}
