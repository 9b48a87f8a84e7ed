import { fetchProfile, type Profile } from './api.js'
import * as view from './view.js'

/** The service never waits for a relay, so a name can come a little later. */
const NAME_DELAYS = document.body.dataset.profiles === 'true' ? [500, 1500, 3000, 6000] : []

/** `token` stands in for the cookie while sessions are off. */
export async function showSignedIn(profile: Profile, redirect?: string, token?: string): Promise<void> {
  view.showProfile(profile, redirect)
  for (const delay of profile.name ? [] : NAME_DELAYS) {
    await new Promise((resolve) => setTimeout(resolve, delay))
    const later = await fetchProfile(token).catch(() => undefined)
    if (!later) return
    if (later.name) return view.showName(later)
  }
}
