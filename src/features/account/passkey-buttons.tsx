import type { FastifyReply } from 'fastify'
import { Field, Form } from '../../pages/form-parts.js'
import { sendSignedOutPage } from '../../pages/message-page.js'
import { sendSignInPage } from '../../pages/sign-in-page.js'
import { sendStep } from '../../pages/site-page.js'
import type { Visit } from '../../pages/visit.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import { LIMITS } from '../../roster/roster.js'
import { t } from '../../util/sentence.js'
import { untoldApps } from '../apps/tiles.js'
import type { Button, Done } from '../buttons/button.js'
import { showAt } from '../buttons/press.js'
import { askAboutPasskey } from '../members/questions.js'
import { findPasskey, removePasskey, renamePasskey } from '../passkeys/passkeys.js'
import { beginAdding } from '../passkeys/steps.js'

const forUsers = { who: 'user', needs: 'passkeys' } as const

export const PASSKEY_BUTTONS: Record<string, Button> = {
  'add passkey': { ...forUsers, act: addOwnPasskey },
  'remove passkey': {
    ...forUsers,
    asks: (visit) => askAboutPasskey(visit, visit.actor.pubkey, t('Remove')),
    act: removeOwnPasskey,
  },
  'name passkey': { ...forUsers, shows: sendRenameForm },
  'rename passkey': {
    ...forUsers,
    form: 'name passkey',
    async act({ parts, actor, form }) {
      await changeRoster(
        parts,
        actor,
        renamePasskey(actor.pubkey, form.get('id') ?? '', { name: form.get('name') }),
      )
      return { notice: t('The name is saved.') }
    },
  },
}

async function addOwnPasskey(visit: Visit): Promise<FastifyReply> {
  const { parts, reply, signIn } = visit
  return sendSignInPage(reply, parts, { passkey: beginAdding(parts, reply, signIn) })
}

async function removeOwnPasskey(visit: Visit): Promise<Done | FastifyReply> {
  const { parts, reply, actor, signIn, form } = visit
  await changeRoster(parts, actor, removePasskey(actor.pubkey, form.get('id') ?? ''))
  if (form.get('id') !== signIn.record.passkey) return { notice: t('The passkey is removed.') }
  showAt(visit, 'login')
  return sendSignedOutPage(
    reply,
    untoldApps(parts, actor.pubkey),
    t('The passkey is removed, and you are signed out'),
  )
}

function sendRenameForm(visit: Visit): FastifyReply {
  const { parts, signIn, form, proof } = visit
  const id = form.get('id') ?? ''
  const name = form.get('name') ?? findPasskey(parts.policy, signIn.pubkey, id).name
  const body = (
    <Form fields={{ ...proof, id }} does="rename passkey" label={t('Rename')}>
      <Field
        label={t('Name')}
        name="name"
        value={name}
        maxLength={LIMITS.nameLength}
        hint={t('Where it is kept, such as “work laptop”. Managers see it too.')}
      />
    </Form>
  )
  return sendStep(visit, t('Your passkey'), body)
}
