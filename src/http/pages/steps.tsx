// The pages that a button of the account page or the members page leads to.

import type { FastifyReply } from 'fastify'
import type { ComponentChildren } from 'preact'
import { Heading } from '../../ui/parts.js'
import type { Visit } from '../own-pages.js'
import { askingForNewLogin } from '../visit.js'
import { sendPage } from './layout.js'
import { sendMessagePage } from './message-page.js'

export function sendStep(
  { request, reply }: Visit,
  title: string,
  body: ComponentChildren,
  problem?: string,
): FastifyReply {
  const isMembers = request.routeOptions.url?.endsWith('members')
  const content = (
    <>
      <Heading title={title} />
      <p role="alert" class="note problem">
        {problem}
      </p>
      <div class="step">{body}</div>
      <a class="button quiet" href={isMembers ? 'members' : 'account'}>
        {isMembers ? 'Back to the members' : 'Back to your account'}
      </a>
    </>
  )
  return sendPage(reply, { title, content })
}

/** For what needs a passkey that was used just now. */
export function askForPasskey({ reply, signIn }: Visit, purpose: string, button: string): FastifyReply {
  return sendMessagePage(reply, {
    title: 'Sign in again first',
    text: `You can ${purpose} within 5 minutes of using a passkey. Sign in again, then press “${button}”.`,
    actions: [
      { label: 'Sign in again', href: `account${askingForNewLogin(new URLSearchParams(), signIn)}` },
      { label: 'Back', href: 'account' },
    ],
  })
}
