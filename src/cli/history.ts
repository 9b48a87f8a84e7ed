import { shortNpub } from '../access/identity.js'
import { loadConfig } from '../config/config.js'
import type { Naming } from '../features/history/sentences.js'
import { detailsOf, sentenceOf } from '../features/history/sentences.js'
import type { HistoryPage } from '../roster/history/history.js'
import { joined } from '../util/sentence.js'
import { readPubkey } from './arguments.js'
import { asOperator } from './ask-service.js'
import type { Printing } from './output.js'
import { print, timeOf } from './output.js'

export async function showHistory(call: Printing<{ cursor: string }>, key?: string): Promise<void> {
  const query = new URLSearchParams({
    key: key === undefined ? '' : readPubkey(key),
    cursor: call.options.cursor ?? '',
  })
  const page = await asOperator<HistoryPage>(call.environment, 'GET', `history?${query}`)
  const naming: Naming = {
    nameOf: (pubkey, then) => (then ? `${then} (${shortNpub(pubkey)})` : shortNpub(pubkey)),
    appNameOf: String,
  }
  const { timeZone } = loadConfig(call.environment)
  if (page.events.length === 0) console.error('No change is on record.')
  await print(
    call,
    page,
    page.events.map(
      (event) => `${timeOf(event.at)}  ${joined(sentenceOf(event, naming), detailsOf(event, timeZone))}`,
    ),
  )
  if (page.next) console.error(`For older ones, add --cursor ${page.next}`)
}
