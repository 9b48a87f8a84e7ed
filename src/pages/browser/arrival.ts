// What happens once there is a session.

import { joined, t } from '../../util/sentence.js'
import { aboutUntold } from '../shared/words.js'
import { fetchContext, fetchProfile, postAcceptance, postLogout } from './api.js'
import { leaveSideEntry } from './history.js'
import { forgetLink, link } from './link.js'
import { Problem } from './problem.js'
import { showProblem } from './problems.js'
import { settings } from './settings.js'
import type { Profile } from './state.js'
import { oneAtATime, show, state } from './state.js'

/** The service never waits for a relay, so a name can come a little later. */
const NAME_DELAYS = settings.hasProfiles ? [500, 1500, 3000, 6000] : []

/** The session that this page knows of. Any other was opened in another tab. */
let knownSession: string | undefined

/** Who holds the cookie, and whether that is news to this page. */
export async function findSession(token?: string): Promise<{ profile: Profile | undefined; isNew: boolean }> {
  const profile = await fetchProfile(token)
  const payload = profile?.access_token?.split('.')[1]?.replaceAll('-', '+').replaceAll('_', '/')
  const before = knownSession
  knownSession = payload && JSON.parse(atob(payload)).sid
  return { profile, isNew: knownSession !== undefined && knownSession !== before }
}

/** `token` is undefined if the answer to the login was lost. */
export async function arrive(token: string | undefined): Promise<void> {
  // By the cookie, to learn that it was kept. Without it the app would send the user straight back.
  const inPlaceOfCookie = settings.hasSessions ? undefined : token
  const [{ profile }, { redirect }] = await Promise.all([findSession(inPlaceOfCookie), fetchContext()])
  if (!profile && !token)
    throw new Problem(t('The connection broke before the sign-in was complete.'), 'again')
  if (!profile)
    throw new Problem(
      t('Your browser did not keep the sign-in. Allow cookies for this site, then try again.'),
      {
        screen: 'start',
      },
    )
  // A key with a passkey gains nothing by its signature, so it is asked once it has signed in.
  if (link.offer?.roles?.some((role) => !profile.roles.includes(role)))
    return show({ screen: 'invited', key: profile })
  await leaveSideEntry()
  forgetLink()
  if (!settings.standsIn && !(redirect && settings.hasSessions))
    return void showSignedIn(profile, undefined, inPlaceOfCookie)
  // A browser may block a redirect to an app's own scheme that no tap caused, so there is a button too.
  show({ screen: 'leaving', redirect })
  if (redirect) location.replace(redirect)
  else location.reload()
}

export const acceptInvitation = oneAtATime(async (npub: string): Promise<void> => {
  try {
    if (!(await postAcceptance(npub)))
      throw new Problem(t('You have been signed out. Sign in to accept the invitation.'), { screen: 'start' })
    forgetLink()
    const { profile } = await findSession()
    // The new roles may need a passkey, which this sign-in lacks.
    if (profile) await showSignedIn(profile)
    else show({ screen: 'needs passkey', npub, hasJoined: true })
  } catch (error) {
    showProblem(error instanceof Problem && error.next === 'again' ? new Problem(error.words) : error)
  }
})

export async function showSignedIn(profile: Profile, redirect?: string, token?: string): Promise<void> {
  show({ screen: 'signed in', profile, redirect })
  for (const delay of profile.name ? [] : NAME_DELAYS) {
    await new Promise((resolve) => setTimeout(resolve, delay))
    const later = await fetchProfile(token).catch(() => undefined)
    if (state.screen !== 'signed in' || later?.npub !== state.profile.npub) return
    if (later.name) return show({ ...state, profile: later })
  }
}

/** It asks the service first, since a token may have been made after this page was drawn. */
export async function askToSignOutEverywhere(shown: Profile): Promise<void> {
  const present = await fetchProfile().catch(() => undefined)
  const profile = present?.npub === shown.npub ? present : shown
  if (profile.personal_tokens) show({ screen: 'sign out everywhere', profile })
  else await signOut(profile, true)
}

export const signOut = oneAtATime(
  async ({ npub, untold_apps }: Profile, everywhere: boolean): Promise<void> => {
    try {
      const ended = settings.hasSessions && (await postLogout(npub, everywhere))
      if (everywhere && settings.hasSessions && !ended)
        throw new Problem(t('You were already signed out here. To sign out everywhere, sign in first.'), {
          screen: 'start',
        })
      const done = everywhere && ended ? t('You are signed out everywhere.') : t('You are signed out.')
      show({ screen: 'start', status: joined(done, aboutUntold(untold_apps)) })
    } catch (error) {
      showProblem(error instanceof Problem && error.next === 'again' ? new Problem(error.words) : error)
    }
  },
)
