import type { FastifyReply } from 'fastify'
import { warningsAbout } from '../../access/explain.js'
import { parametersOf } from '../../core/http/parameters.js'
import { rawQuery } from '../../core/http/request.js'
import { changeRoster } from '../../roster/changes/change-roster.js'
import { signOutEverywhere } from '../../roster/changes/sign-out.js'
import type { Call, Route } from '../../route.js'
import { change, keyInPath, noContent, operatorRoutes, readKey } from '../../route.js'
import { toSeconds } from '../../util/clock.js'
import { Refusal } from '../../util/errors.js'
import { describeUser, isKnown, listUsers } from './directory.js'
import { eraseKey } from './erasure.js'
import { block, removeMember, setMember, unblock } from './members.js'
import { MEMBERS_PAGE } from './page.js'

export const MEMBER_ROUTES: Route[] = [
  MEMBERS_PAGE,
  ...operatorRoutes(undefined, {
    'GET users': list,
    'GET users/:key': get,
    'DELETE users/:key/data': (call) => noContent(call, eraseKey(call.parts, keyInPath(call))),
    'PUT users/:key': put,
    'DELETE users/:key': (call) => noContent(call, remove(call)),
    'PUT users/:key/block': (call) => change(call, block(keyInPath(call))),
    'DELETE users/:key/block': (call) => change(call, unblock(keyInPath(call))),
  }),
  { method: 'GET', path: 'users/:key/sessions', who: 'operator', handle: listSessions },
  {
    method: 'DELETE',
    path: 'users/:key/sessions',
    who: 'operator',
    logs: 'end sessions',
    handle: endSessions,
  },
]

async function list({ parts, request }: Call): Promise<object> {
  const cursor = new URLSearchParams(rawQuery(request)).get('cursor')
  return listUsers(parts, cursor ? readKey(cursor) : undefined)
}

async function get(call: Call): Promise<object> {
  const user = await describeUser(call.parts, keyInPath(call))
  if (isKnown(call.parts, user)) return user
  throw new Refusal('not_found', 'This key is not listed, not blocked and not signed in.')
}

async function put(call: Call<'operator'>): Promise<object> {
  await changeRoster(
    call.parts,
    call.caller,
    setMember(call.parts, keyInPath(call), parametersOf(call.request).all()),
  )
  const warnings = [...warningsAbout(call.parts.policy, keyInPath(call))]
  return { ...(await describeUser(call.parts, keyInPath(call))), warnings }
}

async function remove(call: Call<'operator'>): Promise<void> {
  const { parts, caller } = call
  const wasMember = await changeRoster(parts, caller, removeMember(keyInPath(call)))
  // A key that only the default lets in has no entry to lose, and is signed out all the same.
  if (!wasMember) await signOutEverywhere(parts, caller, keyInPath(call))
}

async function listSessions(call: Call): Promise<object> {
  const live = await call.parts.sessions.list(keyInPath(call))
  return {
    sessions: live.map(({ sid, record }) => ({
      sid,
      aud: record.aud,
      expires_at: toSeconds(record.expiresAt),
    })),
  }
}

function endSessions(call: Call<'operator'>): Promise<FastifyReply> {
  call.request.pubkey = keyInPath(call)
  return noContent(call, signOutEverywhere(call.parts, call.caller, keyInPath(call)))
}
