import type { FastifyReply } from 'fastify'
import { notSignedIn, provesKey } from '../../auth/judge.js'
import { changeRoster } from '../../auth/roster-changes.js'
import { deviceOf } from '../../auth/session-kinds.js'
import { signOutHolder } from '../../auth/sign-out.js'
import { setSessionCookie } from '../../http/cookies.js'
import { orAgain, ownPage, type Visit } from '../../http/own-pages.js'
import { sendSignedOutPage } from '../../http/pages/message-page.js'
import { sendSignInPage } from '../../http/pages/sign-in-page.js'
import { askForPasskey } from '../../http/pages/site-page.js'
import type { Route } from '../../http/route.js'
import { removePasskey, renamePasskey } from '../passkeys/passkeys.js'
import { beginAdding } from '../passkeys/steps.js'
import { TOKEN_BUTTONS } from '../personal-tokens/routes.js'
import { sendAccountPage, sendAppsPage, sendRenameForm } from './account-page.js'

export const ACCOUNT_ROUTES: Route[] = [
  ownPage('apps', { who: 'user', handle: sendAppsPage }),
  ownPage(
    'account',
    { who: 'user', handle: sendAccountPage },
    {
      'sign out': { who: 'holder', handle: signOutDevice },
      'sign out everywhere': { who: 'holder', handle: (visit) => signOut(visit, true) },
      'add passkey': { who: 'user', needs: 'passkeys', handle: addOwnPasskey },
      'remove passkey': { who: 'user', needs: 'passkeys', handle: removeOwnPasskey },
      'name passkey': { who: 'user', needs: 'passkeys', handle: (visit) => sendRenameForm(visit) },
      'rename passkey': { who: 'user', needs: 'passkeys', handle: orAgain(renameOwnPasskey, sendRenameForm) },
      ...TOKEN_BUTTONS,
    },
  ),
]

async function signOut({ parts, reply, caller }: Visit, isEverywhere: boolean): Promise<FastifyReply> {
  await signOutHolder(parts, caller, isEverywhere)
  parts.journal.record({ action: 'sign out', pubkey: caller.pubkey }, 'Signed out from the account page.')
  setSessionCookie(reply, parts.config.publicOrigin, '', 0)
  return sendSignedOutPage(reply, isEverywhere ? 'You are signed out everywhere' : undefined)
}

async function signOutDevice(visit: Visit): Promise<FastifyReply> {
  const { parts, caller, signIn, form } = visit
  const isOwn = form.get('id') === deviceOf(signIn)
  if (!isOwn && !provesKey(caller)) throw notSignedIn()
  await parts.sessions.end(caller.pubkey, (session) => deviceOf(session) === form.get('id'))
  if (isOwn) return signOut(visit, false)
  parts.journal.record({ action: 'sign out', pubkey: caller.pubkey }, 'Signed out from the account page.')
  return visit.reply.redirect('account', 303)
}

function addOwnPasskey(visit: Visit): FastifyReply {
  const { parts, reply, signIn } = visit
  const passkey = beginAdding(parts, reply, signIn)
  return passkey
    ? sendSignInPage(reply, parts.config, { passkey })
    : askForPasskey(visit, 'add a passkey', 'Add a passkey')
}

async function removeOwnPasskey({ parts, reply, actor, form }: Visit): Promise<FastifyReply> {
  await changeRoster(parts, actor, removePasskey(actor.pubkey, form.get('id') ?? ''))
  return reply.redirect('account', 303)
}

async function renameOwnPasskey({ parts, reply, actor, form }: Visit): Promise<FastifyReply> {
  await changeRoster(
    parts,
    actor,
    renamePasskey(actor.pubkey, form.get('id') ?? '', { name: form.get('name') }),
  )
  return reply.redirect('account', 303)
}
