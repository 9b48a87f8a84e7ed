import { toNpub } from '../../core/nip98/nip19.js'
import type { Parts } from '../../parts.js'
import { lastDayOf } from '../../util/days.js'
import { COLUMNS } from './columns.js'
import { formatCsv } from './csv.js'

/** Only the roster's own values, so that importing the file copies nothing from the access file. */
export function membersAsCsv({ policy, config }: Parts): Promise<string> {
  function* rows(): Iterable<(string | undefined)[]> {
    for (const { pubkey, member } of policy.roster.keys.values()) {
      if (!member) continue
      const { name, username, roles, note, until } = member
      yield [
        toNpub(pubkey),
        name,
        username,
        roles.join(', '),
        note,
        until ? lastDayOf(until, config.timeZone) : '',
      ]
    }
  }
  return formatCsv(COLUMNS, rows())
}
