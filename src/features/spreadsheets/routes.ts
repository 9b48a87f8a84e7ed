import { rawBody, rawQuery } from '../../core/http/request.js'
import { randomKey } from '../../core/sessions/secrets.js'
import { changeRoster, previewChange } from '../../roster/changes/change-roster.js'
import { newId } from '../../roster/lineage.js'
import type { Call, Route } from '../../route.js'
import { operatorRoutes } from '../../route.js'
import { membersAsCsv } from './exporting.js'
import { importMembers, linksAsCsv } from './importing.js'
import { IMPORT_PAGE } from './page.js'
import { MAX_BYTES, readSheet } from './sheet.js'

export interface ImportAnswer {
  encoding: string
  ignored_columns: string[]
  added: number
  edited: number
  unchanged: number
  invited: number
  skipped_rows: number[]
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
  return {
    encoding: sheet.encoding,
    ignored_columns: sheet.ignored,
    added,
    edited: edits.length - added,
    unchanged,
    invited: invitations.length,
    skipped_rows: skipped.map(({ number }) => number),
    links: await linksAsCsv(parts, batch),
  }
}
