// The document that every page is drawn in.

import type { Words } from '../util/sentence.js'
import { inLanguage, t } from '../util/sentence.js'
import { languageOf } from './language.js'
import { asAttribute } from './shared/sentences.js'
import './shared/sentences.js'
import type { FastifyReply } from 'fastify'
import type { ComponentChildren, JSX } from 'preact'
import { render } from 'preact-render-to-string'
import { BUNDLE, hashSource, pageHeaders, routesFrom } from './html.js'
import { LogoUrl } from './shared/parts.js'

// Inline, since a proxy shows these pages at any URL of any app.
const STYLE = BUNDLE.get('site.css') ?? ''
const STYLE_SOURCE = hashSource(STYLE)
const SITE_SCRIPT = BUNDLE.get('site.js') ?? ''

/** The URLs of THEME_DIR's files, from the page that answers this request. */
export function themeOf({
  request,
  server,
}: FastifyReply): Record<'logo' | 'stylesheet', string | undefined> {
  const urlOf = (name: string | undefined): string | undefined =>
    name && `${routesFrom(request)}assets/${name}?v=${server.site.theme.version}`
  return { logo: urlOf(server.site.theme.logo), stylesheet: urlOf(server.site.theme.stylesheet) }
}

export function sendDocument(
  reply: FastifyReply,
  title: Words,
  head: ComponentChildren,
  body: ComponentChildren,
): FastifyReply {
  const { logo, stylesheet } = themeOf(reply)
  const language = languageOf(reply.request)
  const document = (
    <html lang={language.tag} dir={language.dir === 'rtl' ? 'rtl' : undefined}>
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
    </html>
  )
  const vary = [reply.getHeader('vary') ?? [], 'Accept-Language', 'Cookie'].flat().join(', ')
  return reply.header('vary', vary).send(`<!doctype html>${inLanguage(language, () => render(document))}`)
}

/** web/controls.ts makes it work. */
export function LanguagePicker({ reply }: { reply: FastifyReply }): JSX.Element {
  const present = languageOf(reply.request).tag
  return (
    <footer>
      <select aria-label={asAttribute(t('Language'))} autocomplete="off">
        {[...reply.server.site.theme.languages.names].map(([tag, name]) => (
          <option value={tag} lang={tag} selected={tag === present}>
            {name}
          </option>
        ))}
      </select>
    </footer>
  )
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
  const code = script ?? SITE_SCRIPT
  const styles = `style-src ${STYLE_SOURCE}${reply.server.site.theme.stylesheet ? " 'self'" : ''}`
  const { method, waysOn } = reply.request
  const address = method === 'POST' ? (waysOn?.address ?? '') : undefined
  const body = [
    bar,
    <main class={bar ? 'wide' : 'card'} data-address={address}>
      {content}
    </main>,
    // A page with no bar and its own script only sends the browser on.
    (bar || !script) && <LanguagePicker reply={reply} />,
    <Inline tag="script" code={code} />,
  ]
  reply.headers(pageHeaders(styles, `script-src ${hashSource(code)}`))
  return sendDocument(reply, title, [<Inline tag="style" code={STYLE} />, head], body)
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

/** Hidden fields for a form that is sent again as it was, whose names may repeat. */
export function SentFields({ fields }: { fields: Iterable<[string, string]> }): JSX.Element {
  return (
    <>
      {[...fields].map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
    </>
  )
}
