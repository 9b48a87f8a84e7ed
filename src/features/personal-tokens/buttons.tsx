// These are on the account page.

import type { FastifyReply } from 'fastify'
import type { Visit } from '../../pages/visit.js'
import { isRedrawn } from '../../pages/visit.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import { requireFreshPasskey } from '../../roster/changes/fresh-passkey.js'
import { readDays } from '../../roster/fields.js'
import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Button, Question } from '../buttons/button.js'
import { makeOnce } from '../buttons/once.js'
import { sendNewToken, sendTokenForm } from './pages.js'
import { makeToken, revokeToken } from './tokens.js'

/** Short, since any member can send the form, and each press takes room in the store. */
const PRESS_TTL_MS = 600_000

export const TOKEN_BUTTONS: Record<string, Button> = {
  'new token': { who: 'user', needs: 'personal tokens', shows: showForm },
  'create token': { who: 'user', needs: 'personal tokens', form: 'new token', act: createToken },
  'revoke token': {
    who: 'user',
    asks: askAboutToken,
    async act({ parts, actor, form }) {
      await changeRoster(parts, actor, revokeToken(actor.pubkey, form.get('id') ?? ''))
      return { notice: t('The token is revoked.') }
    },
  },
}

function showForm(visit: Visit): FastifyReply {
  const { parts, signIn } = visit
  if (!parts.policy.mayHoldToken(signIn.pubkey))
    throw new Refusal('access_denied', t('Your key may not have personal tokens here. Ask the site’s owner.'))
  if (parts.policy.isGuarded(signIn.pubkey) && !isRedrawn(visit)) requireFreshPasskey(parts, visit.actor)
  return sendTokenForm(visit)
}

async function createToken(visit: Visit): Promise<FastifyReply> {
  const { parts, form, actor } = visit
  const fields = { name: form.get('name'), app: form.get('app'), expires_in: readDays(form.get('days'), 90) }
  const made = await makeOnce(visit, PRESS_TTL_MS, () => makeToken(parts, actor, actor.pubkey, fields))
  if (made) return sendNewToken(visit, made)
  throw new Refusal(
    'invalid_grant',
    t(
      'This form was sent before, and a token is shown only once. If you did not copy it, revoke it on your account page, and make another.',
    ),
  )
}

function askAboutToken({ parts, actor, form }: Visit): Question | undefined {
  const token = parts.policy.tokensOf(actor.pubkey).find(({ id }) => id === form.get('id'))
  if (!token) return undefined
  const body = (
    <p class="lead">
      {t('“{name}” stops working for good. Whatever uses it can no longer open {app}.', {
        name: token.name,
        app: token.app,
      })}
    </p>
  )
  return { title: t('Revoke this token?'), label: t('Revoke'), body }
}
