import type { FastifyReply } from 'fastify'
import { toNpub } from '../../nostr/nip19.js'
import { BUNDLE } from './bundle.js'
import { escapeHtml, hashSource, hiddenFields, pageHeaders } from './html.js'

export interface Link {
  label: string
  href: string
}

/** Posts these fields to the page's own URL. */
export interface Button {
  label: string
  fields: Record<string, string>
}

export interface Message {
  title: string
  text: string
  /** The visitor's key. */
  pubkey?: string | undefined
  /** The ways on. The first is the main one. */
  actions?: (Link | Button)[]
}

// Inline, since a proxy shows these pages at any URL of any app.
const STYLE = BUNDLE.get('style.css') ?? ''
const ICON = BUNDLE.get('icon.svg')?.replace('<svg', '<svg width="48" height="48" aria-hidden="true"')
// No form-action, which browsers also apply to the redirect that takes the visitor back to an app.
const HEADERS = pageHeaders(`style-src ${hashSource(STYLE)}`)

/** A page with the look of the sign-in page, and no script. */
export function sendMessagePage(
  reply: FastifyReply,
  { title, text, pubkey, actions = [] }: Message,
): FastifyReply {
  const key = pubkey ? `<dl><dt>Your public key</dt><dd id="npub">${toNpub(pubkey)}</dd></dl>` : ''
  return reply.headers(HEADERS).send(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
<main>${ICON}<h1>${escapeHtml(title)}</h1><p class="lead">${escapeHtml(text)}</p>${key}${actions.map(render).join('')}</main>
</html>`)
}

function render(action: Link | Button, index: number): string {
  const attributes = `class="button${index === 0 ? ' primary' : ''}"`
  const label = escapeHtml(action.label)
  if ('href' in action) return `<a ${attributes} href="${escapeHtml(action.href)}">${label}</a>`
  return `<form method="post">${hiddenFields(action.fields)}<button ${attributes}>${label}</button></form>`
}
