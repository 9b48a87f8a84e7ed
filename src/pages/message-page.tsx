import type { FastifyReply } from 'fastify'
import { toNpub } from '../core/nip98/nip19.js'
import type { Words } from '../util/sentence.js'
import { t } from '../util/sentence.js'
import { SentFields, sendPage } from './layout.js'
import { AskForAccess, Heading, PublicKey } from './shared/parts.js'
import { aboutUntold } from './shared/words.js'

export interface PageLink {
  label: Words
  href: string
}

/** Posts these fields, by default to the page's own URL. */
export interface PostButton {
  action?: string
  label: Words
  fields: Record<string, string> | URLSearchParams
}

export interface Message {
  title: Words
  text: Words
  /** The visitor's key. */
  pubkey?: string | undefined
  /** Whether that key was refused. Asking for access is then the main action. */
  isRefused?: boolean
  /** The ways on. The first is the main one. */
  actions?: (PageLink | PostButton)[]
}

export function sendMessagePage(
  reply: FastifyReply,
  { title, text, pubkey, isRefused, actions = [] }: Message,
): FastifyReply {
  const key = pubkey && { pubkey, npub: toNpub(pubkey), keyless: reply.server.site.isKeyless(pubkey) }
  const looks = isRefused && key ? [] : ['primary']
  const content = (
    <>
      <Heading title={title}>
        <p class="hint">{reply.server.site.name}</p>
      </Heading>
      <p class="lead">{text}</p>
      {key &&
        (isRefused ? (
          <AskForAccess of={key} contact={reply.server.site.contactUrl} />
        ) : (
          <PublicKey of={key} />
        ))}
      {actions.map((action, index) =>
        'href' in action ? (
          <a class={`button ${looks[index] ?? 'quiet'}`} href={action.href}>
            {action.label}
          </a>
        ) : (
          <form method="post" action={action.action}>
            <SentFields fields={new URLSearchParams(action.fields)} />
            <button type="submit" class={looks[index]}>
              {action.label}
            </button>
          </form>
        ),
      )}
    </>
  )
  return sendPage(reply, { title, content })
}

export function sendSignedOutPage(
  reply: FastifyReply,
  untold: readonly string[],
  title: Words = t('You are signed out'),
): FastifyReply {
  const actions = [{ label: t('Sign in again'), href: 'login' }]
  return sendMessagePage(reply, {
    title,
    text: aboutUntold(untold) || t('You can close this page.'),
    actions,
  })
}
