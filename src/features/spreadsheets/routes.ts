import { rawBody, rawQuery } from '../../core/http/request.js'
import { toNpub } from '../../core/nip98/nip19.js'
import { randomKey } from '../../core/sessions/secrets.js'
import { changeRoster, previewChange } from '../../roster/changes/change-roster.js'
import { newId } from '../../roster/lineage.js'
import type { Call, Route } from '../../route.js'
import { operatorRoutes } from '../../route.js'
import { lastDayOf } from '../../util/days.js'
import { joined } from '../../util/sentence.js'
import type { Column } from './columns.js'
import { membersAsCsv } from './exporting.js'
import { importMembers, linksAsCsv } from './importing.js'
import { IMPORT_PAGE } from './page.js'
import { aboutRow, describingEdits } from './remarks.js'
import { MAX_BYTES, type Row, readSheet } from './sheet.js'

export interface ImportAnswer {
  encoding: string
  ignored_columns: string[]
  added: number
  edited: number
  unchanged: number
  invited: number
  skipped_rows: number[]
  /** A sentence for each row that is skipped, or that changes a member. */
  remarks: string[]
  /** In a dry run, each row as it was read. */
  rows?: ({ row: number } & Record<Column, string | undefined>)[] | undefined
  /** With it, "invitations revoke" revokes all of this import's invitations. */
  id?: string | undefined
  /** CSV. A dry run has only its header. */
  links: string
}

export const SPREADSHEET_ROUTES: Route[] = [
  IMPORT_PAGE,
  ...operatorRoutes('members', {
    'GET members.csv': async ({ parts, reply }) =>
      reply.type('text/csv; charset=utf-8').send(await membersAsCsv(parts)),
  }),
  ...operatorRoutes('members', { 'POST members.csv': importCsv }).map((route) => ({
    ...route,
    bodyLimit: MAX_BYTES,
  })),
]

async function importCsv({ parts, request, caller }: Call<'operator'>): Promise<ImportAnswer> {
  const charset = /;\s*charset="?([^";\s]+)/i.exec(request.contentType ?? '')?.[1]
  const sheet = await readSheet(rawBody(request), parts.config.timeZone, charset)
  const batch = { id: newId(), seed: randomKey() }
  const command = await importMembers(parts, sheet, batch)
  const isDry = new URLSearchParams(rawQuery(request)).has('dry_run')
  await (isDry ? previewChange : changeRoster)(parts, caller, command)
  const { edits, invitations, skipped, unchanged } = command.lastPlan()
  const added = edits.filter(({ before }) => !before).length
  const describe = describingEdits(parts)
  const removed = new Set(
    [...parts.history.events()].flatMap(({ action, pubkey }) => (action === 'remove member' ? pubkey : [])),
  )
  const remarks = [
    ...edits
      .filter(({ before, pubkey }) => before || removed.has(pubkey))
      .map((edit) => aboutRow(edit.row, describe(edit))),
    ...skipped.map(({ row, why }) => aboutRow(row, joined('It is skipped.', why))),
  ]
  return {
    encoding: sheet.encoding,
    ignored_columns: sheet.ignored,
    added,
    edited: edits.length - added,
    unchanged,
    invited: invitations.length,
    skipped_rows: skipped.map(({ row }) => row.number),
    remarks: remarks.map(String),
    rows: isDry ? sheet.rows.map((row) => asRead(row, parts.config.timeZone)) : undefined,
    id: !isDry && invitations.length > 0 ? batch.id : undefined,
    links: await linksAsCsv(parts, batch),
  }
}

function asRead(
  { number, pubkey, values }: Row,
  timeZone: string | undefined,
): NonNullable<ImportAnswer['rows']>[0] {
  const { name, username, roles, note, until } = values
  const day = until ? lastDayOf(until, timeZone) : undefined
  return {
    row: number,
    key: pubkey && toNpub(pubkey),
    name,
    username,
    roles: roles?.join(),
    until: day,
    note,
  }
}
