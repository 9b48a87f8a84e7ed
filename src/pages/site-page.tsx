// The layout of the pages for signed-in users.

import type { FastifyReply } from 'fastify'
import type { ComponentChildren, JSX } from 'preact'
import { parsePubkey } from '../core/nip98/nip19.js'
import type { Words } from '../util/sentence.js'
import { formatted, t } from '../util/sentence.js'
import { Now } from './form-parts.js'
import { sendPage } from './layout.js'
import { Logo } from './shared/parts.js'
import { asAttribute } from './shared/sentences.js'
import type { Visit } from './visit.js'
import { urlOf } from './visit.js'

interface SitePage {
  title: Words
  /** In place of the title, at the top of the page. */
  heading?: ComponentChildren
  /** The page's main action, beside its heading. */
  action?: ComponentChildren
  content: ComponentChildren
  script?: string
}

export function sendSitePage(
  visit: Visit,
  { title, heading = title, action, content, script }: SitePage,
): FastifyReply {
  const { parts, reply, signIn } = visit
  const { name } = reply.server.site
  const places = {
    apps: t('Apps'),
    account: t('Your account'),
    ...(parts.policy.isManager(signIn.pubkey) && { members: t('Members') }),
  }
  const isForManagers = visit.actor.kind === 'manager'
  const bar = (
    <header class="bar">
      <div>
        <p class="brand">
          <Logo /> <bdi>{name}</bdi>
        </p>
        <nav aria-label={asAttribute(t('Site'))}>
          {Object.entries(places).map(([path, label]) => (
            <a
              href={path}
              aria-current={path === (isForManagers ? 'members' : visit.path) ? 'page' : undefined}
            >
              {label}
            </a>
          ))}
          {visit.waiting > 0 && (
            <a href="members?show=waiting">
              <span class="tag">{t('{count} waiting', { count: visit.waiting })}</span>
            </a>
          )}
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
  const messages = [
    <p role="status" class="note good" data-once>
      {visit.notice}
    </p>,
    visit.problem && (
      <p role="alert" class="note problem">
        {visit.problem}
      </p>
    ),
  ]
  return sendPage(reply, {
    title: formatted(() => `${title} · ${name}`),
    bar,
    script,
    content: (
      <Now.Provider value={parts.clock()}>
        {[isForManagers && <ManagersTabs visit={visit} />, top, messages, content]}
      </Now.Provider>
    ),
  })
}

/** The page "Import" is a part of the members page. */
const homeOf = (path: string): string => (path === 'import' ? 'members' : path)

function ManagersTabs({ visit }: { visit: Visit }): JSX.Element {
  const places = { members: t('People'), 'app-access': t('App access'), events: t('History') }
  return (
    <nav class="tabs" aria-label={asAttribute(t('For managers'))}>
      {Object.entries(places).map(([path, label]) => (
        <a href={path} aria-current={path === homeOf(visit.path) ? 'page' : undefined}>
          {label}
        </a>
      ))}
    </nav>
  )
}

/** A page that a button leads to. */
export function sendStep(visit: Visit, title: Words, body: ComponentChildren): FastifyReply {
  return sendSitePage(visit, {
    title,
    content: [<div class="panel step">{body}</div>, <BackLink visit={visit} />],
  })
}

export function BackLink({ visit: { path, view } }: { visit: Visit }): JSX.Element {
  const to = homeOf(path)
  return (
    <a class="link" href={urlOf(to, listView(view))}>
      {{ members: t('Back to the members'), account: t('Back to your account') }[to] ?? t('Back')}
    </a>
  )
}

/** The search and the page of the list that the visitor is on, or came from. */
export function listView(view: URLSearchParams): URLSearchParams {
  const isOneKey = parsePubkey(view.get('search')?.trim() ?? '') !== undefined
  return isOneKey ? new URLSearchParams(view.get('from') ?? '') : view
}
