import type { FastifyReply } from 'fastify'
import { setSessionCookie } from '../../core/http/cookies.js'
import { notSignedIn } from '../../core/sessions/admit.js'
import { provesKey } from '../../core/sessions/authenticate.js'
import { deviceOf } from '../../core/sessions/kinds.js'
import { signOutHolder } from '../../core/sessions/sign-out.js'
import { sendSignedOutPage } from '../../pages/message-page.js'
import { aboutRevoked, aboutUntold } from '../../pages/shared/words.js'
import type { Visit } from '../../pages/visit.js'
import { signOutEverywhere } from '../../roster/changes/sign-out.js'
import { joined, t } from '../../util/sentence.js'
import { untoldApps } from '../apps/tiles.js'
import type { Button, Done, Question } from '../buttons/button.js'
import { showAt } from '../buttons/press.js'

export const SIGN_OUT_BUTTONS: Record<string, Button> = {
  'sign out': { who: 'holder', act: signOutDevice },
  'sign out everywhere': { who: 'holder', asks: askAboutTokens, act: (visit) => signOut(visit, true) },
}

function askAboutTokens({ parts, caller }: Visit): Question | undefined {
  const tokens = provesKey(caller) ? parts.policy.tokensOf(caller.pubkey) : []
  if (tokens.length === 0) return undefined
  const body = (
    <p class="lead">
      {joined(
        t('All your browsers and programs are signed out.'),
        aboutRevoked(tokens.map(({ name }) => name)),
      )}
    </p>
  )
  return { title: t('Sign out everywhere?'), label: t('Sign out everywhere'), body }
}

async function signOut(visit: Visit, isEverywhere: boolean): Promise<FastifyReply> {
  const { parts, reply, caller } = visit
  await signOutHolder(parts, caller, isEverywhere, (pubkey) => signOutEverywhere(parts, visit.actor, pubkey))
  note(visit)
  setSessionCookie(reply, parts.config.publicOrigin, '', 0)
  showAt(visit, 'login')
  const untold = provesKey(caller) ? untoldApps(parts, caller.pubkey) : []
  return sendSignedOutPage(reply, untold, isEverywhere ? t('You are signed out everywhere') : undefined)
}

async function signOutDevice(visit: Visit): Promise<Done | FastifyReply> {
  const { parts, caller, signIn, form } = visit
  // A row that says "This browser" means it even after another tab has signed in anew.
  const isOwn = form.has('own') || form.get('id') === deviceOf(signIn)
  if (!isOwn && !provesKey(caller)) throw notSignedIn()
  const devices = [provesKey(caller) && form.get('id'), isOwn && deviceOf(signIn)]
  const ended = await parts.sessions.end(caller.pubkey, (session) => devices.includes(deviceOf(session)))
  if (isOwn) return signOut(visit, false)
  if (ended === 0) return { notice: t('That device was already signed out.') }
  note(visit)
  return {
    notice: joined(t('That device is signed out.'), aboutUntold(untoldApps(parts, caller.pubkey))),
  }
}

function note({ parts, caller }: Visit): void {
  parts.journal.record({ action: 'sign out', pubkey: caller.pubkey }, 'Signed out from the account page.')
}
