import type { FastifyReply } from 'fastify'
import { deviceOf, devicesOf } from '../../auth/session-kinds.js'
import { everything, type Reach } from '../../auth/sessions.js'
import { setChallengeCookie, setSessionCookie } from '../../http/cookies.js'
import { type Answer, ownPage, type Visit } from '../../http/own-pages.js'
import { sendMessagePage, sendSignedOutPage } from '../../http/pages/message-page.js'
import { sendSignInPage } from '../../http/pages/sign-in-page.js'
import { type Call, requireFeature } from '../../http/route.js'
import { askingForNewLogin } from '../../http/visit.js'
import { sendAccountPage } from './account-page.js'

const show: Answer = async (visit) =>
  sendAccountPage(visit, devicesOf(await visit.parts.sessions.list(visit.user.pubkey)))

async function signOut({ parts, reply, signIn }: Visit, covers: Reach): Promise<FastifyReply> {
  await parts.sessions.end(signIn.pubkey, covers)
  parts.log.info({ pubkey: signIn.pubkey }, 'Signed out from the account page.')
  if (!covers(signIn)) return reply.redirect('account', 303)
  setSessionCookie(reply, parts.config.publicOrigin, '', 0)
  return sendSignedOutPage(reply, covers === everything ? 'You are signed out everywhere' : undefined)
}

const BUTTONS: Record<string, Answer> = {
  'sign out': (visit) => signOut(visit, (session) => deviceOf(session) === visit.form.get('id')),
  'sign out everywhere': (visit) => signOut(visit, everything),

  async 'add passkey'({ parts, reply, signIn }) {
    requireFeature(parts, 'passkeys')
    const { beginAdding } = await import('../passkeys/steps.js')
    const passkey = beginAdding(parts, signIn, (cookie) =>
      setChallengeCookie(reply, parts.config.publicOrigin, cookie),
    )
    if (passkey) return sendSignInPage(reply, parts.config, { passkey })
    return sendMessagePage(reply, {
      title: 'Sign in again first',
      text: 'You can add a passkey within 5 minutes of using one that you have. Sign in again, then press “Add a passkey”.',
      actions: [
        { label: 'Sign in again', href: `account${askingForNewLogin(new URLSearchParams(), signIn)}` },
        { label: 'Back', href: 'account' },
      ],
    })
  },

  async 'remove passkey'({ parts, reply, signIn: { pubkey }, form }) {
    requireFeature(parts, 'passkeys')
    const { removePasskey } = await import('../passkeys/passkeys.js')
    await removePasskey(parts, pubkey, form.get('id') ?? '', pubkey)
    return reply.redirect('account', 303)
  },
}

export function account(call: Call): Promise<FastifyReply> {
  return ownPage(call, show, BUTTONS)
}
