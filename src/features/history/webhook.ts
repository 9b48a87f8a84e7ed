// Sends each event, and requests to join, to WEBHOOK_URL.

import { randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { givenUsernameOf, shortNpub } from '../../access/identity.js'
import { type Channel, deliver, type Notice } from '../../outbox/channel.js'
import type { Parts } from '../../parts.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import { toSeconds } from '../../util/clock.js'
import { signedHeaders } from '../../util/standard-webhooks.js'
import { sentenceOf } from './sentences.js'

const WEBHOOK = 'webhook'
/** Discord takes no longer message. */
const MAX_CHAT_LENGTH = 2000
/** Of what members do for themselves, one key's repeats of one action are posted only so often. */
const OWN_POSTS = { window: 600_000, most: 10, mostRenames: 1 }

export interface Request {
  pubkey: string
  name: string
}

type Message = { timestamp: string; text: string } & (
  | { type: 'change'; data: HistoryEvent }
  | { type: 'waiting'; data: { requests: Request[] } }
)

interface WebhookNotice extends Notice {
  /** Absent once it has been erased. */
  message?: Message | undefined
}

export function openWebhook(parts: Parts): void {
  const { config, clock, outbox, journal } = parts
  if (!config.webhook) return
  const { url, secrets, format } = config.webhook
  const channel: Channel<WebhookNotice> = {
    triesFor: 86_400_000,
    parallel: 1,
    repeatsRefused: true,
    async send({ id, message }) {
      if (!message) return { outcome: 'dropped', reason: 'it was about a key that has been erased' }
      const text = message.text.slice(0, MAX_CHAT_LENGTH)
      const body = JSON.stringify(format === 'chat' ? { text, content: text } : message)
      return deliver({ url, body, headers: signedHeaders(secrets, id, toSeconds(clock()), body) }, clock())
    },
    report: ({ id }, { outcome, reason }) =>
      journal.record({ action: 'call webhook', id, outcome, reason }, 'webhook', reason ? 'warn' : 'info'),
  }
  outbox.channels.set(WEBHOOK, channel)

  const ownPosts = new LRUCache<string, number>({ max: 10_000 })
  journal.changed.on(async ({ record: { own }, event }) => {
    if (own) {
      const key = `${event.pubkey} ${event.action} ${Math.floor(clock() / OWN_POSTS.window)}`
      const count = (ownPosts.get(key) ?? 0) + 1
      ownPosts.set(key, count)
      if (count > (event.action === 'rename passkey' ? OWN_POSTS.mostRenames : OWN_POSTS.most)) return
    }
    await enqueue(parts, event.id, changeMessage(parts, event), !own)
  })
}

export async function postRequests(parts: Parts, requests: Request[]): Promise<void> {
  if (!parts.config.webhook || requests.length === 0) return
  const timestamp = new Date(parts.clock()).toISOString()
  await enqueue(parts, randomBytes(11).toString('hex'), waitingMessage(requests, timestamp), false)
}

/** For an erasure. `edit` is as for the history. */
export async function rewritePosts(
  parts: Parts,
  pubkey: string,
  edit: (event: HistoryEvent) => HistoryEvent | undefined,
): Promise<void> {
  function rewritten(message: Message): Message | undefined {
    if (message.type === 'change') {
      const event = edit(message.data)
      return event === message.data ? message : event && changeMessage(parts, event)
    }
    const others = message.data.requests.filter((request) => request.pubkey !== pubkey)
    if (others.length === message.data.requests.length) return message
    return others.length > 0 ? waitingMessage(others, message.timestamp) : undefined
  }
  const { ledger } = parts.outbox
  await ledger.sync(true)
  const edited = ([...ledger.entries.values()] as WebhookNotice[]).flatMap((notice) => {
    const message = notice.message && rewritten(notice.message)
    return message === notice.message ? [] : { ...notice, message, revision: (notice.revision ?? 0) + 1 }
  })
  await ledger.put(edited)
}

function enqueue({ outbox }: Parts, id: string, message: Message, isUrgent: boolean): Promise<void> {
  return outbox.add<WebhookNotice>([
    { id: `msg_${id}`, kind: WEBHOOK, to: 'url', isUrgent: isUrgent || undefined, message },
  ])
}

/** A name in the roster may be one that a member typed, and so could be a link or a mention in a chat room. */
function changeMessage({ policy, apps }: Parts, event: HistoryEvent): Message {
  const nameOf = (pubkey: string): string =>
    policy.rules.names.get(pubkey)?.name ?? givenUsernameOf(policy, pubkey) ?? shortNpub(pubkey)
  return {
    type: 'change',
    timestamp: new Date(event.at * 1000).toISOString(),
    // Notes are for managers alone.
    data: JSON.parse(JSON.stringify(event, (name, value) => (name === 'note' ? undefined : value))),
    text: String(sentenceOf(event, { nameOf, appNameOf: (id) => apps.get(id)?.name ?? id })),
  }
}

function waitingMessage(requests: Request[], timestamp: string): Message {
  const text = requests.length === 1 ? '1 person asks to join.' : `${requests.length} people ask to join.`
  return { type: 'waiting', timestamp, data: { requests }, text }
}
