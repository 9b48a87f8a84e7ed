import type { User } from '../features/members/directory.js'
import { readDay } from '../roster/dates.js'
import { splitRoles, usernameWarning } from '../roster/names.js'
import type { Invitation } from '../roster/roster.js'
import { endOfDay, lastDayOf } from '../util/days.js'
import { OperatorError } from '../util/errors.js'
import { readId, readPubkey, readTtl } from './arguments.js'
import { asOperator } from './ask-service.js'
import { lifeOf, type Printing, print, table, timeOf } from './output.js'

const rowOf = (
  { npub, name, username, roles, blocked, sessions, passkeys, until, note }: User,
  timeZone?: string,
) => ({
  KEY: npub,
  USERNAME: username.startsWith('npub1') ? '-' : username,
  ROLES: blocked ? '(blocked)' : roles.join() || '(refused)',
  SESSIONS: sessions,
  PASSKEYS: passkeys,
  UNTIL: until && lastDayOf(until, timeZone),
  NAME: name,
  NOTE: note,
})

/** Days go by the service's time zone, which need not be this shell's. */
async function timeZoneOf({ environment }: Printing): Promise<string | undefined> {
  return (await asOperator<{ time_zone?: string }>(environment, 'GET', 'settings')).time_zone
}

/** An empty date is no end. */
async function endOf(call: Printing, date: string | undefined): Promise<number | null | undefined> {
  if (!date?.trim()) return date === undefined ? undefined : null
  return endOfDay(readDay(date), await timeZoneOf(call))
}

export async function listMembers(call: Printing): Promise<void> {
  const users: User[] = []
  for (let cursor: string | null = ''; cursor !== null; ) {
    const page: { users: User[]; next: string | null } = await asOperator(
      call.environment,
      'GET',
      `users?cursor=${cursor}`,
    )
    users.push(...page.users)
    cursor = page.next
  }
  const timeZone = await timeZoneOf(call)
  await print(
    call,
    { users, next: null },
    table(
      users.map((user) => rowOf(user, timeZone)),
      'No key is listed, blocked or signed in.',
    ),
  )
}

export async function addMember(
  call: Printing<{
    role: string[]
    username: string
    note: string
    name: string
    until: string
    moveUsername: boolean
  }>,
  key: string,
): Promise<void> {
  const { name, username, note } = call.options
  const user = await asOperator<User & { warnings: string[] }>(
    call.environment,
    'PUT',
    `users/${readPubkey(key)}`,
    {
      roles: splitRoles(call.options.role),
      username,
      name,
      until: await endOf(call, call.options.until),
      move_username: call.options.moveUsername,
      note,
    },
  )
  for (const warning of user.warnings) console.error(warning)
  await print(call, user, table([rowOf(user, await timeZoneOf(call))], ''))
}

function change(
  method: string,
  suffix: string,
  outcome: string,
): (call: Printing, key: string) => Promise<void> {
  return async (call, key) => {
    await asOperator(call.environment, method, `users/${readPubkey(key)}${suffix}`)
    await print(call, {}, [outcome])
  }
}

export const removeMember = change(
  'DELETE',
  '',
  'This key is no longer a member in the roster. Its passkeys stay.',
)
export const blockMember = change('PUT', '/block', 'This key is blocked.')
export const unblockMember = change('DELETE', '/block', 'The roster no longer blocks this key.')

export async function invite(
  call: Printing<{
    role: string[]
    uses: string
    ttl: string
    username: string
    note: string
    name: string
    memberUntil: string
  }>,
): Promise<void> {
  const { uses = '1', ttl = '7d', name, username, note } = call.options
  if (!/^\d+$/.test(uses)) throw new OperatorError('--uses: must be a whole number. Example: --uses 3')
  const fields = {
    roles: splitRoles(call.options.role),
    uses: Number(uses),
    expires_in: readTtl(ttl),
    name,
    member_until: await endOf(call, call.options.memberUntil),
    note,
    username,
  }
  const link = await asOperator<{ id: string; url: string; expires_at: number }>(
    call.environment,
    'POST',
    'invitations',
    fields,
  )
  const life =
    link.expires_at === fields.member_until
      ? 'until the end of that last day'
      : lifeOf(fields.expires_in, link.expires_at)
  console.error(`Invitation ${link.id}: whoever opens this link can become a member. It works ${life}.`)
  const warning = usernameWarning(username)
  if (warning) console.error(String(warning))
  await print(call, link, [link.url])
}

export async function listInvitations(call: Printing): Promise<void> {
  const answer = await asOperator<{ invitations: (Invitation & { import_id?: string })[] }>(
    call.environment,
    'GET',
    'invitations',
  )
  const rows = answer.invitations.map(
    ({ id, roles, uses_left, expires_at, name, username, note, import_id }) => ({
      ID: id,
      ROLES: ['user', ...roles].join(),
      USES: uses_left,
      EXPIRES: timeOf(expires_at),
      USERNAME: username,
      NAME: name,
      NOTE: note,
      IMPORT: import_id,
    }),
  )
  await print(call, answer, table(rows, 'There are no open invitations.'))
}

export async function revokeInvitation(call: Printing, id: string): Promise<void> {
  await asOperator(call.environment, 'DELETE', `invitations/${readId(id, 'invitations list')}`)
  await print(call, {}, ['It is revoked.'])
}
