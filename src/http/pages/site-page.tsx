// The layout of the pages for signed-in users.

import type { FastifyReply } from 'fastify'
import type { ComponentChildren, JSX } from 'preact'
import { Logo } from '../../ui/parts.js'
import { askingForNewLogin } from '../browser-route.js'
import type { Visit } from '../own-pages.js'
import { Now } from './form-parts.js'
import { sendPage } from './layout.js'
import { sendMessagePage } from './message-page.js'

interface SitePage {
  title: string
  /** In place of the title, at the top of the page. */
  heading?: ComponentChildren
  /** The page's main action, beside its heading. */
  action?: ComponentChildren
  content: ComponentChildren
}

const pathOf = ({ request }: Visit): string => request.routeOptions.url?.split('/').at(-1) ?? ''

export function sendSitePage(
  visit: Visit,
  { title, heading = title, action, content }: SitePage,
): FastifyReply {
  const { parts, reply, signIn } = visit
  const { name } = reply.server.site
  const places = {
    apps: 'Apps',
    account: 'Your account',
    ...(parts.policy.isManager(signIn.pubkey) && { members: 'Members' }),
  }
  const bar = (
    <header class="bar">
      <div>
        <p class="brand">
          <Logo /> <bdi>{name}</bdi>
        </p>
        <nav aria-label="Site">
          {Object.entries(places).map(([path, label]) => (
            <a href={path} aria-current={path === pathOf(visit) ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
      </div>
    </header>
  )
  const top = (
    <div class="title">
      <h1>{heading}</h1>
      {action}
    </div>
  )
  return sendPage(reply, {
    title: `${title} · ${name}`,
    bar,
    content: <Now.Provider value={parts.clock()}>{[top, content]}</Now.Provider>,
  })
}

/** A page that a button leads to. */
export function sendStep(
  visit: Visit,
  title: string,
  body: ComponentChildren,
  problem?: string,
): FastifyReply {
  const content = (
    <>
      <div class="panel step">
        {problem && (
          <p role="alert" class="note problem">
            {problem}
          </p>
        )}
        {body}
      </div>
      <BackLink visit={visit} />
    </>
  )
  return sendSitePage(visit, { title, content })
}

export function BackLink({ visit }: { visit: Visit }): JSX.Element {
  return (
    <a class="link" href={pathOf(visit)}>
      {pathOf(visit) === 'members' ? 'Back to the members' : 'Back to your account'}
    </a>
  )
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
