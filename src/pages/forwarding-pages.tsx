// Pages that only send the browser on, in ways that a redirect cannot. Each has a button, in case that is blocked.

import type { FastifyReply } from 'fastify'
import type { ComponentChildren } from 'preact'
import { t } from '../util/sentence.js'
import { HiddenFields, sendPage } from './layout.js'
import { Heading } from './shared/parts.js'

// A URL's fragment never reaches a server, so only a script can carry it through a sign-in.
const KEEP_FRAGMENT = 'location.replace(document.links[0].href + location.hash)'
const KEEP_WHOLE_URL =
  'location.replace(document.links[0].href + "#" + encodeURIComponent(location.href.slice(location.origin.length + 1)))'
const RETURN = 'location.replace(location.origin + "/" + decodeURIComponent(location.hash.slice(1)))'

function sendOn(
  reply: FastifyReply,
  script: string,
  action: ComponentChildren,
  head?: ComponentChildren,
): FastifyReply {
  return sendPage(reply, {
    title: t('Sign in'),
    script,
    head,
    content: [
      <Heading title={t('One moment…')}>
        <p class="hint">{reply.server.site.name}</p>
      </Heading>,
      action,
    ],
  })
}

/** With `isCut`, the URL to come back to did not fit, and travels in the fragment to the return page. */
export function sendToSignInPage(reply: FastifyReply, url: string, isCut: boolean): FastifyReply {
  return sendOn(
    reply,
    isCut ? KEEP_WHOLE_URL : KEEP_FRAGMENT,
    <a class="button primary" href={url}>
      {t('Sign in to continue')}
    </a>,
    <noscript>
      <meta http-equiv="refresh" content={`0; url=${url}`} />
    </noscript>,
  )
}

export function sendReturnPage(reply: FastifyReply): FastifyReply {
  return sendOn(
    reply,
    RETURN,
    <a class="button primary" href="/">
      {t('Continue')}
    </a>,
  )
}

export function sendFormPost(
  reply: FastifyReply,
  url: string,
  fields: Record<string, string | undefined>,
): FastifyReply {
  return sendOn(
    reply,
    'document.forms[0].submit()',
    <form method="post" action={url}>
      <HiddenFields fields={fields} />
      <button type="submit" class="primary">
        {t('Continue')}
      </button>
    </form>,
  )
}
