// The screens after a signature.

import { Action, PublicKey, RoleTags, Tiles } from '../../ui/parts.js'
import { aboutRevoked } from '../../ui/words.js'
import { askToSignOutEverywhere, signOut } from '../arrival.js'
import { isAtHome, settings } from '../settings.js'
import type { Profile, View } from '../state.js'
import { show } from '../state.js'
import { chooseAnotherKey } from '../ways.js'
import { secondPasskeyOffer } from './keyless.js'

const anotherKey = () => <Action label="Use another key" look="quiet" onClick={chooseAnotherKey} />

export function signedIn({ profile, redirect }: { profile: Profile; redirect?: string | undefined }): View {
  const home = isAtHome ? '' : settings.routes
  return {
    title: 'You are signed in',
    body: [
      profile.name && (
        <p class="lead" dir="auto">
          {profile.name}
        </p>
      ),
      profile.apps && !redirect && [<h2>Your apps</h2>, <Tiles apps={profile.apps} />],
      !profile.apps && !redirect && settings.hasMembers && (
        <p class="lead">
          There are no apps for you yet. When one is added that you may open, it appears here.
        </p>
      ),
      secondPasskeyOffer(),
      <PublicKey of={profile} />,
      <RoleTags roles={profile.roles} />,
      redirect && (
        <a class="button primary" href={redirect}>
          Continue
        </a>
      ),
      settings.hasSessions && (
        <div class="pair">
          <a class="button" href={`${home}account`}>
            Your account
          </a>
          {profile.is_manager && (
            <a class="button" href={`${home}members`}>
              Members
            </a>
          )}
        </div>
      ),
      <Action label="Sign out" onClick={() => signOut(profile, false)} />,
      anotherKey(),
      <Action label="Sign out everywhere" look="quiet" onClick={() => askToSignOutEverywhere(profile)} />,
    ],
  }
}

export function signOutEverywhere({ profile }: { profile: Profile }): View {
  return {
    title: 'Sign out everywhere?',
    lead: `All your browsers and programs are signed out. ${aboutRevoked(profile.personal_tokens ?? [])}`,
    body: [
      <Action label="Sign out everywhere" look="danger" onClick={() => signOut(profile, true)} />,
      <Action label="Cancel" look="quiet" onClick={() => show({ screen: 'signed in', profile })} />,
    ],
  }
}

export function otherTab(): View {
  return {
    title: 'Another key is signed in',
    body: <Action label="Show it" look="primary" onClick={() => location.reload()} />,
  }
}

export function leaving({ redirect }: { redirect?: string | undefined }): View {
  return {
    title: 'Nearly there',
    lead: 'If the app does not open by itself, press Continue.',
    body: (
      <a class="button primary" href={redirect ?? location.href.split('#')[0]}>
        Continue
      </a>
    ),
  }
}
