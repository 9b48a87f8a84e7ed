// Pages that only send the browser on, in ways that a redirect cannot.
import type { FastifyReply } from 'fastify'
import { escapeHtml, hashSource, hiddenFields, pageHeaders } from './html.js'

function pageWith(script: string): (reply: FastifyReply, content: string) => FastifyReply {
  const headers = pageHeaders(`script-src ${hashSource(script)}`)
  return (reply, content) =>
    reply
      .headers(headers)
      .send(
        `<!doctype html><meta name="color-scheme" content="light dark"><title>Sign in</title>${content}<script>${script}</script>`,
      )
}

// A URL's fragment never reaches a server, so only a script can carry it through a sign-in.
const keepingFragment = pageWith('location.replace(document.links[0].href + location.hash)')
const keepingWholeUrl = pageWith(
  'location.replace(document.links[0].href + "#" + encodeURIComponent(location.href.slice(location.origin.length + 1)))',
)
const returning = pageWith(
  'location.replace(location.origin + "/" + decodeURIComponent(location.hash.slice(1)))',
)

const posting = pageWith('document.forms[0].submit()')

/** With `isCut`, the URL to come back to did not fit, and travels in the fragment to the return page. */
export function sendToSignInPage(reply: FastifyReply, url: string, isCut: boolean): FastifyReply {
  const href = escapeHtml(url)
  const content = `<noscript><meta http-equiv="refresh" content="0; url=${href}"></noscript><a href="${href}">Sign in to continue</a>`
  return (isCut ? keepingWholeUrl : keepingFragment)(reply, content)
}

export function sendReturnPage(reply: FastifyReply): FastifyReply {
  return returning(reply, '<a href="/">Continue</a>')
}

export function sendFormPost(
  reply: FastifyReply,
  url: string,
  fields: Record<string, string | undefined>,
): FastifyReply {
  const button = '<noscript><button>Continue</button></noscript>'
  return posting(
    reply,
    `<form method="post" action="${escapeHtml(url)}">${hiddenFields(fields)}${button}</form>`,
  )
}
