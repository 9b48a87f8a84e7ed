// The one layout of every page.
import type { FastifyReply } from 'fastify'
import type { ComponentChildren, JSX } from 'preact'
import { render } from 'preact-render-to-string'
import { BUNDLE, hashSource, pageHeaders } from './html.js'

// Inline, since a proxy shows these pages at any URL of any app.
const STYLE = BUNDLE.get('style.css') ?? ''
const STYLE_SOURCE = `style-src ${hashSource(STYLE)}`
const COPY_SCRIPT = BUNDLE.get('copy.js') ?? ''

export function renderDocument(title: string, head: ComponentChildren, body: ComponentChildren): string {
  return `<!doctype html>${render(
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>{title}</title>
        {head}
      </head>
      <body>{body}</body>
    </html>,
  )}`
}

export interface Page {
  title: string
  content: ComponentChildren
  isWide?: boolean
  /** The project's own code, never anything from a request. */
  script?: string
  head?: ComponentChildren
}

/** No form-action in its policy: browsers also apply that to the redirect that takes a visitor back to an app. */
export function sendPage(
  reply: FastifyReply,
  { title, content, isWide, script = COPY_SCRIPT, head }: Page,
): FastifyReply {
  return reply
    .headers(pageHeaders(STYLE_SOURCE, `script-src ${hashSource(script)}`))
    .send(
      renderDocument(
        title,
        [<Inline tag="style" code={STYLE} />, head],
        [<main class={isWide ? 'wide' : undefined}>{content}</main>, <Inline tag="script" code={script} />],
      ),
    )
}

function Inline({ tag: Tag, code }: { tag: 'style' | 'script'; code: string }): JSX.Element {
  // The content security policy pins this code by its hash.
  return <Tag dangerouslySetInnerHTML={{ __html: code }} />
}

/** Those that are undefined are left out. */
export function HiddenFields({ fields }: { fields: Record<string, string | undefined> }): JSX.Element {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined)
  return (
    <>
      {given.map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
    </>
  )
}
