// For someone who has signed, and is not let in.

import { t } from '../../../util/sentence.js'
import type { OwnKey } from '../../shared/parts.js'
import { Action, AskForAccess } from '../../shared/parts.js'
import { anotherKeyLabel } from '../../shared/words.js'
import { postRequest } from '../api.js'
import { Problem } from '../problem.js'
import { showProblem } from '../problems.js'
import { settings } from '../settings.js'
import { tryAgain } from '../sign-in.js'
import type { Screen, View } from '../state.js'
import { oneAtATime, show } from '../state.js'
import { chooseAnotherKey } from '../ways.js'

const ask = oneAtATime(async (key: OwnKey, ticket: string, name: string): Promise<void> => {
  try {
    await postRequest(ticket, name)
    show({
      screen: 'refused',
      key,
      hasAsked: true,
      status: t('The managers can now see your request. Come back later, and press “Try again”.'),
    })
  } catch (error) {
    showProblem(error instanceof Problem ? new Problem(error.words) : error)
  }
})

export function refused({ key, ticket, hasAsked }: Extract<Screen, { screen: 'refused' }>): View {
  function submit(event: Event): void {
    event.preventDefault()
    void ask(key, ticket ?? '', (document.getElementById('name') as HTMLInputElement).value)
  }
  const form = (
    <form onSubmit={submit}>
      <label for="name">{t('Your name')}</label>
      <input id="name" required maxLength={100} autocomplete="name" dir="auto" />
      <button type="submit" class="primary">
        {t('Ask to join')}
      </button>
    </form>
  )
  const mayAsk = Boolean(ticket || hasAsked)
  return {
    title: hasAsked ? t('You have asked to join') : t('You do not have access'),
    lead: hasAsked && t('No manager has let you in yet. Come back later, and press “Try again”.'),
    body: [
      ticket && form,
      hasAsked && <Action label={t('Try again')} look="primary" onClick={tryAgain} />,
      <AskForAccess of={key} contact={settings.contact} isMain={!mayAsk} />,
      <Action label={anotherKeyLabel(key.keyless)} look="quiet" onClick={chooseAnotherKey} />,
    ],
  }
}
