// The screens after a signature.

import { joined, t } from '../../../util/sentence.js'
import { Action, PublicKey, RoleTags, Tiles } from '../../shared/parts.js'
import { aboutRevoked, anotherKeyLabel } from '../../shared/words.js'
import { askToSignOutEverywhere, signOut } from '../arrival.js'
import { isAtHome, settings } from '../settings.js'
import type { Profile, View } from '../state.js'
import { show } from '../state.js'
import { chooseAnotherKey } from '../ways.js'
import { secondPasskeyOffer } from './keyless.js'

export function signedIn({ profile, redirect }: { profile: Profile; redirect?: string | undefined }): View {
  const home = isAtHome ? '' : settings.routes
  return {
    title: t('You are signed in'),
    body: [
      profile.name && (
        <p class="lead" dir="auto">
          {profile.name}
        </p>
      ),
      profile.apps && !redirect && [<h2>{t('Your apps')}</h2>, <Tiles apps={profile.apps} />],
      !profile.apps && !redirect && settings.hasMembers && (
        <p class="lead">
          {t('There are no apps for you yet. When one is added that you may open, it appears here.')}
        </p>
      ),
      secondPasskeyOffer(),
      <PublicKey of={profile} />,
      <RoleTags roles={profile.roles} />,
      redirect && (
        <a class="button primary" href={redirect}>
          {t('Continue')}
        </a>
      ),
      settings.hasSessions && (
        <div class="pair">
          <a class="button" href={`${home}account`}>
            {t('Your account')}
          </a>
          {profile.is_manager && (
            <a class="button" href={`${home}members`}>
              {t('Members')}
            </a>
          )}
        </div>
      ),
      <Action label={t('Sign out')} onClick={() => signOut(profile, false)} />,
      <Action label={anotherKeyLabel(profile.keyless)} look="quiet" onClick={chooseAnotherKey} />,
      <Action
        label={t('Sign out everywhere')}
        look="quiet"
        onClick={() => askToSignOutEverywhere(profile)}
      />,
    ],
  }
}

export function signOutEverywhere({ profile }: { profile: Profile }): View {
  return {
    title: t('Sign out everywhere?'),
    lead: joined(
      t('All your browsers and programs are signed out.'),
      aboutRevoked(profile.personal_tokens ?? []),
    ),
    body: [
      <Action label={t('Sign out everywhere')} look="danger" onClick={() => signOut(profile, true)} />,
      <Action label={t('Cancel')} look="quiet" onClick={() => show({ screen: 'signed in', profile })} />,
    ],
  }
}

export function offline(): View {
  return { body: <Action label={t('Try again')} look="primary" onClick={() => location.reload()} /> }
}

export function otherTab(): View {
  return {
    title: t('Another key is signed in'),
    body: <Action label={t('Show it')} look="primary" onClick={() => location.reload()} />,
  }
}

export function leaving({ redirect }: { redirect?: string | undefined }): View {
  return {
    title: t('Nearly there'),
    lead: t('If the app does not open by itself, press Continue.'),
    body: (
      <a class="button primary" href={redirect ?? location.href.split('#')[0]}>
        {t('Continue')}
      </a>
    ),
  }
}
