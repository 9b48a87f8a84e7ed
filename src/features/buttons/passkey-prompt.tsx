// A press that needs a fresh passkey asks for it in place, and is then sent again with the passkey's answer.

import type { FastifyReply } from 'fastify'
import { PASSKEY_REQUESTS } from '../../limits.js'
import { askingForNewLogin } from '../../pages/browser-route.js'
import { readChallengeCookie } from '../../pages/cookies.js'
import { PASSKEY_FIELD } from '../../pages/form-proof.js'
import { languageOf, scriptIn } from '../../pages/language.js'
import { SentFields } from '../../pages/layout.js'
import { BackLink, sendSitePage } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { hasJustUsedPasskey } from '../../roster/changes/fresh-passkey.js'
import { Refusal } from '../../util/errors.js'
import type { Words } from '../../util/sentence.js'
import { t } from '../../util/sentence.js'
import { parseJsonObject } from '../../util/text.js'
import { readChallenge, useChallenge } from '../passkeys/challenge.js'
import { beginStep } from '../passkeys/steps.js'
import { verifyUse } from '../passkeys/webauthn.js'
import type { Button } from './button.js'

/** `problem` says why the last answer was refused. */
export function sendPasskeyPrompt(visit: Visit, name: string, button: Button, problem?: Words): FastifyReply {
  const { parts, reply, signIn, form, path } = visit
  if (parts.policy.passkeysOf(signIn.pubkey).length === 0)
    throw new Refusal('access_denied', t('You have no passkey yet. Ask the site’s owner for a passkey link.'))
  const options = beginStep(parts, reply, { pubkey: signIn.pubkey, step: 'confirm', basis: signIn.sid })
  const own = { ...visit.proof, do: name }
  const fields = [
    ...[...form].filter(([field]) => !(field in own) && field !== PASSKEY_FIELD),
    ...Object.entries(own),
  ]
  const content = (
    <div class="panel step">
      <p role="alert" class="note problem">
        {problem}
      </p>
      <p class="lead">
        {t('To be sure that it is you, this needs your passkey. It then goes on from where you were.')}
      </p>
      <form method="post">
        <SentFields fields={fields} />
        <input type="hidden" name={PASSKEY_FIELD} />
        <button type="button" class="primary" data-passkey={JSON.stringify(options)}>
          {t('Use your passkey')}
        </button>
        {button.form && (
          <button type="submit" class="quiet" name="back" value="yes">
            {t('Back to the form')}
          </button>
        )}
      </form>
      {visit.actor.kind === 'user' && (
        <a class="button quiet" href={path + askingForNewLogin(new URLSearchParams(), signIn)}>
          {t('Sign in again')}
        </a>
      )}
    </div>
  )
  return sendSitePage(visit, {
    title: t('One more step'),
    content: [content, <BackLink visit={visit} />],
    script: scriptIn(languageOf(visit.request), 'confirm.js'),
  })
}

/** Notes on the sign-in that its user has just used a passkey, if the form carries a good answer. Throws for a bad one. */
export async function takePasskeyAnswer({ parts, request, signIn, form }: Visit): Promise<void> {
  const answer = form.get(PASSKEY_FIELD)
  if (!answer || hasJustUsedPasskey(parts, signIn)) return
  await request.countAddress(PASSKEY_REQUESTS)
  const challenge = readChallenge(parts, readChallengeCookie(request, parts.config.publicOrigin))
  if (challenge.step !== 'confirm' || challenge.basis !== signIn.sid)
    throw new Refusal(
      'invalid_grant',
      t('The passkey was not accepted: it answers a request from another tab.'),
    )
  await verifyUse(parts, challenge, parseJsonObject(answer))
  await useChallenge(parts, challenge)
  const passkeyUsedAt = parts.clock()
  await parts.sessions.amend(signIn, () => ({ passkeyUsedAt }))
  signIn.record.passkeyUsedAt = passkeyUsedAt
}
