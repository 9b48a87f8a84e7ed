// The document that every page is drawn in.
import type { Words } from '../../sentence.js'
import '../../ui/sentences.js'
import type { FastifyReply } from 'fastify'
import type { ComponentChildren, JSX } from 'preact'
import { render } from 'preact-render-to-string'
import { LogoUrl } from '../../ui/parts.js'
import { BUNDLE, hashSource, pageHeaders, routesFrom } from './html.js'

// Inline, since a proxy shows these pages at any URL of any app.
const STYLE = BUNDLE.get('style.css') ?? ''
const STYLE_SOURCE = hashSource(STYLE)
const COPY_SCRIPT = BUNDLE.get('copy.js') ?? ''

/** The URLs of THEME_DIR's files, from the page that answers this request. */
export function themeOf({
  request,
  server,
}: FastifyReply): Record<'logo' | 'stylesheet', string | undefined> {
  const urlOf = (name: string | undefined): string | undefined =>
    name && `${routesFrom(request)}assets/${name}?v=${server.site.theme.version}`
  return { logo: urlOf(server.site.theme.logo), stylesheet: urlOf(server.site.theme.stylesheet) }
}

export function renderDocument(
  title: Words,
  head: ComponentChildren,
  body: ComponentChildren,
  { logo, stylesheet }: Partial<ReturnType<typeof themeOf>>,
): string {
  return `<!doctype html>${render(
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>{title}</title>
        {head}
        {logo && <link rel="icon" href={logo} />}
        {stylesheet && <link rel="stylesheet" href={stylesheet} />}
      </head>
      <body>
        <LogoUrl.Provider value={logo}>{body}</LogoUrl.Provider>
      </body>
    </html>,
  )}`
}

export interface Page {
  title: Words
  content: ComponentChildren
  /** With a bar above it, the page is a wide one. Otherwise it is a card. */
  bar?: ComponentChildren
  /** In place of the usual one. It is the project's own code, never anything from a request. */
  script?: string
  head?: ComponentChildren
}

/** No form-action in its policy: browsers also apply that to the redirect that takes a visitor back to an app. */
export function sendPage(reply: FastifyReply, { title, content, bar, script, head }: Page): FastifyReply {
  const theme = themeOf(reply)
  const code = script ?? COPY_SCRIPT
  const styles = `style-src ${STYLE_SOURCE}${reply.server.site.theme.stylesheet ? " 'self'" : ''}`
  const { method, waysOn } = reply.request
  const address = method === 'POST' ? (waysOn?.address ?? '') : undefined
  const body = [
    bar,
    <main class={bar ? 'wide' : 'card'} data-address={address}>
      {content}
    </main>,
    <Inline tag="script" code={code} />,
  ]
  return reply
    .headers(pageHeaders(styles, `script-src ${hashSource(code)}`))
    .send(renderDocument(title, [<Inline tag="style" code={STYLE} />, head], body, theme))
}

function Inline({ tag: Tag, code }: { tag: 'style' | 'script'; code: string }): JSX.Element {
  // The content security policy pins this code by its hash.
  return <Tag dangerouslySetInnerHTML={{ __html: code }} />
}

/** Those that are undefined are left out. */
export function HiddenFields({ fields }: { fields: Record<string, string | undefined> }): JSX.Element {
  const given = Object.entries(fields).filter((field): field is [string, string] => field[1] !== undefined)
  return <SentFields fields={given} />
}

/** The same for a form that is sent again as it was, whose names may repeat. */
export function SentFields({ fields }: { fields: Iterable<[string, string]> }): JSX.Element {
  return (
    <>
      {[...fields].map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
    </>
  )
}
