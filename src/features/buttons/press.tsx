// What happens at every button: its question, its act, and the page that follows or comes back.

import type { FastifyReply } from 'fastify'
import { Form } from '../../pages/form-parts.js'
import { sendStep } from '../../pages/site-page.js'
import type { Answer, Visit } from '../../pages/visit.js'
import { urlOf } from '../../pages/visit.js'
import { PasskeyNeeded } from '../../roster/changes/fresh-passkey.js'
import { StaleForm } from '../../roster/changes/standing.js'
import { ERROR_STATUS, Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import type { Button, OwnPage, Question } from './button.js'
import { stepUrl } from './button.js'
import { leaveNotice } from './notices.js'
import { sendPasskeyPrompt, takePasskeyAnswer } from './passkey-prompt.js'

export async function press(
  visit: Visit,
  page: OwnPage,
  name: string,
  button: Button,
): Promise<FastifyReply> {
  const { reply, form } = visit
  if (form.has('back') && button.form) return sendFormAgain(visit, page, button.form)
  try {
    await takePasskeyAnswer(visit)
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    reply.code(ERROR_STATUS[error.code])
    return sendPasskeyPrompt(visit, name, button, error.plainWords)
  }
  try {
    const isAsking = !form.has('sure') && button.asks?.(visit) !== undefined
    if (isAsking || !button.act) return reply.redirect(stepUrl(visit, name), 303)
    const done = await button.act(visit)
    // A reply that is awaited gives undefined, once it has been sent.
    if (!done || !('notice' in done)) return reply
    leaveNotice(visit, done.notice)
    return reply.redirect(urlOf(visit.path, done.view ?? visit.view), 303)
  } catch (error) {
    return answerRefusal(visit, page, name, button, error)
  }
}

/** The page that a button leads to. It changes nothing, so Back and Reload work on it. */
export async function showStep(
  visit: Visit,
  page: OwnPage,
  name: string,
  button: Button,
): Promise<FastifyReply> {
  try {
    if (button.shows) return await button.shows(visit)
    const question = button.asks?.(visit)
    return question
      ? sendQuestion(visit, name, question)
      : visit.reply.redirect(urlOf(visit.path, visit.view), 303)
  } catch (error) {
    return answerRefusal(visit, page, name, button, error)
  }
}

function sendQuestion(
  visit: Visit,
  name: string,
  { title, label, body, fields, alternative }: Question,
): FastifyReply {
  const hidden = { ...visit.proof, ...Object.fromEntries(visit.form), ...fields, sure: 'yes' }
  return sendStep(visit, title, [
    body,
    <Form fields={hidden} does={name} label={label} look="danger" />,
    alternative,
    <a class="button quiet" href={urlOf(visit.path, visit.view)}>
      {t('Cancel')}
    </a>,
  ])
}

/** The form comes back with what was typed. For a button that has none, the page shows how things stand now. */
async function answerRefusal(
  visit: Visit,
  page: OwnPage,
  name: string,
  button: Button,
  error: unknown,
): Promise<FastifyReply> {
  if (!(error instanceof Refusal) || error.code === 'invalid_token') throw error
  const status = ERROR_STATUS[error.code]
  const refused = { ...visit, problem: error.plainWords, isToldOfChanges: error instanceof StaleForm }
  visit.reply.code(status)
  if (error instanceof PasskeyNeeded) return sendPasskeyPrompt(visit, name, button)
  if (button.form) return sendFormAgain(refused, page, button.form)
  if ([400, 404, 409].includes(status)) return page.shows(refused)
  throw error
}

function sendFormAgain(visit: Visit, { buttons, shows }: OwnPage, name: string): ReturnType<Answer> {
  showAt(visit, stepUrl(visit, name))
  return (buttons?.[name]?.shows ?? shows)(visit)
}

/** Where Back and Reload lead from the answer to this press. */
export function showAt({ request }: Visit, address: string): void {
  request.waysOn = { ...request.waysOn, address }
}
