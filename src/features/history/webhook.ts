// Sends each event, and requests to join, to WEBHOOK_URL. They are signed as Standard Webhooks says.

import { createHmac, randomBytes } from 'node:crypto'
import { givenUsernameOf, shortNpub } from '../../access/identity.js'
import type { Channel, Lane } from '../../outbox/notices.js'
import type { Parts } from '../../parts.js'
import type { HistoryEvent } from '../../roster/history/events.js'
import { toSeconds } from '../../util/clock.js'
import { sentenceOf } from './sentences.js'

const WEBHOOK = 'webhook'
const RECEIVERS = ['url']

interface Message {
  id: string
  /** The body's text, so that every attempt sends the same. */
  body: string
}

export function openWebhook({ config, clock, outbox, journal }: Parts): void {
  const { webhookUrl: url, webhookSecret: secret } = config
  if (!url || !secret) return
  const channel: Channel<Message> = {
    async write(_receiver, { id, body }) {
      const timestamp = String(toSeconds(clock()))
      const signature = createHmac('sha256', secret).update(`${id}.${timestamp}.${body}`).digest('base64')
      return {
        url,
        body,
        headers: {
          'content-type': 'application/json',
          'webhook-id': id,
          'webhook-timestamp': timestamp,
          'webhook-signature': `v1,${signature}`,
        },
      }
    },
    report: (_receiver, { id }, { outcome, reason }) =>
      journal.record({ action: 'call webhook', id, outcome, reason }, 'webhook', reason ? 'warn' : 'info'),
  }
  outbox.channels.set(WEBHOOK, channel)
}

async function postToWebhook(
  { config, clock, outbox }: Parts,
  lane: Lane,
  id: string,
  message: { type: string; data: object; text: string },
): Promise<void> {
  if (!config.webhookUrl) return
  const { type, data, text } = message
  const body = JSON.stringify(
    { type, timestamp: new Date(clock()).toISOString(), data, text },
    (name, value) => (name === 'note' ? undefined : value),
  )
  await outbox.add(lane, [{ kind: WEBHOOK, to: RECEIVERS, notice: { id: `msg_${id}`, body } }])
}

/** A name in the roster may be one that a member typed, and so could be a link or a mention in a chat room. */
export async function postEvent(parts: Parts, event: HistoryEvent, isOwn: boolean): Promise<void> {
  const { policy, apps, config } = parts
  if (!config.webhookUrl) return
  const nameOf = (pubkey: string): string =>
    policy.rules.names.get(pubkey)?.name ?? givenUsernameOf(policy, pubkey) ?? shortNpub(pubkey)
  const text = String(sentenceOf(event, { nameOf, appNameOf: (id) => apps.get(id)?.name ?? id }))
  await postToWebhook(parts, isOwn ? 'crowd' : 'second', event.id, { type: 'change', data: event, text })
}

export function postRequests(parts: Parts, requests: object[]): Promise<void> {
  const text = requests.length === 1 ? '1 person asks to join.' : `${requests.length} people ask to join.`
  return postToWebhook(parts, 'bulk', randomBytes(11).toString('hex'), {
    type: 'waiting',
    data: { requests },
    text,
  })
}
