import { rawQuery } from '../../core/http/request.js'
import { invalid } from '../../roster/fields.js'
import type { HistoryPage } from '../../roster/history/history.js'
import type { Call, Route } from '../../route.js'
import { readKey } from '../../route.js'
import { managersPage } from '../buttons/own-page.js'
import { readHistory, sendHistoryPage } from './page.js'

export const HISTORY_ROUTES: Route[] = [
  managersPage({ path: 'events', shows: sendHistoryPage, viewedBy: ['search', 'cursor'] }),
  { method: 'GET', path: 'history', who: 'operator', refreshesRoster: true, handle: list },
]

function list({ parts, request }: Call): Promise<HistoryPage> {
  const query = new URLSearchParams(rawQuery(request))
  const pubkey = query.get('key') ? readKey(query.get('key')) : undefined
  const cursor = query.get('cursor') || undefined
  if (cursor && !/^[\da-f]{22}$/.test(cursor))
    throw invalid('cursor', 'it is the "next" of an earlier answer')
  return readHistory(parts, cursor, pubkey ? (event) => event.pubkey === pubkey : undefined)
}
