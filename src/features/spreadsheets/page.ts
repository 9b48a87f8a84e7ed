// The page "Import", and its buttons.

import type { FastifyReply } from 'fastify'
import { BODY_LIMIT } from '../../core/http/refusals.js'
import type { Visit } from '../../pages/visit.js'
import { seedOf, urlOf } from '../../pages/visit.js'
import { changeRoster, previewChange } from '../../roster/changes/change-roster.js'
import { PasskeyNeeded, requireFreshPasskey } from '../../roster/changes/fresh-passkey.js'
import { givesManagerRole } from '../../roster/changes/promotions.js'
import { newId } from '../../roster/lineage.js'
import type { Invitation } from '../../roster/roster.js'
import type { Route } from '../../route.js'
import { ERROR_STATUS, Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { stepUrl } from '../buttons/button.js'
import { leaveNotice } from '../buttons/notices.js'
import { managersPage } from '../buttons/own-page.js'
import { showAt } from '../buttons/press.js'
import { COLUMNS } from './columns.js'
import { formatCsv } from './csv.js'
import { EncodingNeeded } from './encodings.js'
import { membersAsCsv } from './exporting.js'
import type { Batch, Import } from './importing.js'
import { importMembers, linksAsCsv, openIn, revokeBatch, urlFor } from './importing.js'
import { askAboutBatch, sendChanges, sendFileForm, sendLinks } from './screens.js'
import type { Sheet } from './sheet.js'
import { MAX_BYTES, readSheet, refusedAs } from './sheet.js'

const UPLOAD_TTL_MS = 3_600_000

const idOf = ({ form }: Visit): string => form.get('id') ?? ''
/** Only the sign-in that imported can see the links. */
const batchOf = (visit: Visit, id: string): Batch => ({ id, seed: seedOf(visit, id) })
/** A manager has one at a time, so the uploads take no more room than the managers allow. */
export const uploadKeyOf = (pubkey: string): string => `upload:${pubkey}`
const uploadKey = ({ signIn }: Visit): string => uploadKeyOf(signIn.pubkey)

/** The encoding is in the page's address, so "Import" reads the file just as its own tab showed it. */
const sheetOf = ({ parts, view }: Visit, file: Buffer): Promise<Sheet> =>
  readSheet(file, parts.config.timeZone, view.get('encoding') ?? undefined)

/** Throws, with each bad row, unless the file can be imported. */
async function preview(visit: Visit, file: Buffer, id: string): Promise<{ sheet: Sheet; command: Import }> {
  const { parts, actor } = visit
  const sheet = await sheetOf(visit, file)
  const command = await importMembers(parts, sheet, batchOf(visit, id))
  try {
    previewChange(parts, actor, command)
  } catch (error) {
    // The press of "Import" asks for it.
    if (!(error instanceof PasskeyNeeded)) throw error
  }
  return { sheet, command }
}

async function upload(visit: Visit): Promise<FastifyReply> {
  const { parts, file, reply } = visit
  if (!file?.length) throw refusedAs(t('Choose a file that is not empty.'))
  const id = newId()
  const refusal = await preview(visit, file, id).then(() => undefined, asFileProblem)
  if (refusal) reply.code(400)
  if (refusal && !(refusal instanceof EncodingNeeded)) return sendFileForm(visit, refusal)
  await parts.store.removeRecord(uploadKey(visit))
  await parts.store.replaceRecord(
    uploadKey(visit),
    undefined,
    `1 ${id} ${file.toString('base64')}`,
    UPLOAD_TTL_MS,
  )
  const next = urlOf(visit.path, { step: 'changes', id })
  if (!refusal) return reply.redirect(next, 303)
  showAt(visit, next)
  return sendFileForm(visit, refusal, id)
}

function asFileProblem(error: unknown): Refusal {
  if (error instanceof Refusal && error.code !== 'unavailable') return error
  throw error
}

async function showChanges(visit: Visit): Promise<FastifyReply> {
  const found = await preview(visit, await uploaded(visit), idOf(visit)).catch(asFileProblem)
  if (!(found instanceof Refusal)) return sendChanges(visit, found.sheet, found.command.lastPlan())
  visit.reply.code(ERROR_STATUS[found.code])
  const mayBeEncoding = found instanceof EncodingNeeded || visit.view.has('encoding')
  return sendFileForm(visit, found, mayBeEncoding ? idOf(visit) : undefined)
}

async function uploaded(visit: Visit): Promise<Buffer> {
  const [version, id, bytes = ''] = (await visit.parts.store.readRecord(uploadKey(visit)))?.split(' ') ?? []
  if (version === '1' && id === idOf(visit)) return Buffer.from(bytes, 'base64')
  throw new Refusal(
    'not_found',
    t(
      'That file has been imported, or is no longer kept. Choose it again to see if anything is left to change.',
    ),
  )
}

async function importUploaded(visit: Visit): Promise<FastifyReply> {
  const { parts, actor, form, reply } = visit
  // A second press leads to the links of the first.
  if (openIn(parts, idOf(visit)).length === 0) {
    const sheet = await sheetOf(visit, await uploaded(visit))
    await changeRoster(
      parts,
      actor,
      await importMembers(parts, sheet, batchOf(visit, idOf(visit)), form.get('shown') ?? ''),
    )
    await parts.store.removeRecord(uploadKey(visit))
  }
  leaveNotice(visit, t('The file is imported.'))
  return reply.redirect(openIn(parts, idOf(visit)).length > 0 ? stepUrl(visit, 'links') : 'members', 303)
}

function ownInvitations(visit: Visit): { batch: Batch; invitations: Invitation[] } {
  const { parts } = visit
  const batch = batchOf(visit, idOf(visit))
  const invitations = openIn(parts, batch.id)
  if (!invitations[0] || !urlFor(parts, batch, invitations[0]))
    throw new Refusal(
      'not_found',
      t(
        'Those links are used up, or are from another sign-in. To get new ones, revoke the invitations and import the file again.',
      ),
    )
  if (invitations.some(({ roles }) => givesManagerRole(parts.policy, roles)))
    requireFreshPasskey(parts, visit.actor)
  return { batch, invitations }
}

/** The byte-order mark tells Excel that it is UTF-8. */
async function sendFile({ reply }: Visit, name: string, csv: Promise<string>): Promise<FastifyReply> {
  const text = `\ufeff${await csv}`
  return reply
    .type('text/csv; charset=utf-8')
    .header('content-disposition', `attachment; filename="${name}.csv"`)
    .header('cache-control', 'no-store')
    .send(text)
}

export const IMPORT_PAGE: Route = managersPage({
  path: 'import',
  shows: (visit) => sendFileForm(visit),
  viewedBy: ['from', 'encoding'],
  bodyLimit: MAX_BYTES + BODY_LIMIT,
  buttons: {
    upload: { act: upload },
    changes: { shows: showChanges },
    import: { act: importUploaded },
    links: { shows: (visit) => sendLinks(visit, ownInvitations(visit)) },
    download: {
      shows: (visit) => sendFile(visit, 'links', linksAsCsv(visit.parts, ownInvitations(visit).batch)),
    },
    'revoke all': {
      asks: (visit) => askAboutBatch(openIn(visit.parts, idOf(visit)).length),
      async act(visit) {
        await changeRoster(visit.parts, visit.actor, revokeBatch(visit.parts, idOf(visit)))
        leaveNotice(visit, t('The invitations of that import are revoked.'))
        return visit.reply.redirect('members', 303)
      },
    },
    template: { shows: (visit) => sendFile(visit, 'new-members', formatCsv(COLUMNS, [])) },
    export: { shows: (visit) => sendFile(visit, 'members', membersAsCsv(visit.parts)) },
  },
})
