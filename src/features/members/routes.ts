// on-demand.ts has the paths of these, and has checked the admin key.
import type { FastifyReply } from 'fastify'
import { Parameters } from '../../http/parameters.js'
import { rawQuery } from '../../http/request.js'
import { type Call, readKey } from '../../http/route.js'
import { invite, openInvitations, revokeInvitation } from '../invitations/invitations.js'
import { makePasskeyLink, removePasskey } from '../passkeys/passkeys.js'
import { describeUser, listUsers, type User } from './directory.js'
import { block, removeMember, setMember, unblock } from './members.js'

const PAGE_SIZE = 100

const keyOf = ({ request }: Call): string => readKey((request.params as { key: string }).key)
const idOf = ({ request }: Call): string => (request.params as { id: string }).id

async function done({ reply }: Call, change: Promise<void>): Promise<FastifyReply> {
  await change
  return reply.code(204).send()
}

export async function postPasskeyLink(call: Call): Promise<FastifyReply> {
  const link = await makePasskeyLink(call.parts, keyOf(call))
  return call.reply.code(201).send(link)
}

export function getPasskeys(call: Call): object {
  return {
    passkeys: call.parts.policy.passkeysOf(keyOf(call)).map(({ id, created_at }) => ({ id, created_at })),
  }
}

export function deletePasskey(call: Call): Promise<FastifyReply> {
  return done(call, removePasskey(call.parts, keyOf(call), idOf(call)))
}

export async function getUsers({ parts, request }: Call): Promise<object> {
  const cursor = new URLSearchParams(rawQuery(request)).get('cursor')
  const { users, next } = await listUsers(parts, {
    size: PAGE_SIZE,
    cursor: cursor ? readKey(cursor) : undefined,
  })
  return { users, next: next ?? null }
}

export async function putUser(call: Call): Promise<User> {
  await setMember(call.parts, keyOf(call), new Parameters(call.request).all())
  return describeUser(call.parts, keyOf(call))
}

export function deleteUser(call: Call): Promise<FastifyReply> {
  return done(call, removeMember(call.parts, keyOf(call)))
}

export function putBlock(call: Call): Promise<FastifyReply> {
  return done(call, block(call.parts, keyOf(call)))
}

export function deleteBlock(call: Call): Promise<FastifyReply> {
  return done(call, unblock(call.parts, keyOf(call)))
}

export async function postInvitation({ parts, request, reply }: Call): Promise<FastifyReply> {
  const invitation = await invite(parts, new Parameters(request).all())
  return reply.code(201).send(invitation)
}

export function getInvitations({ parts }: Call): object {
  return {
    invitations: openInvitations(parts).map(({ id, roles, uses_left, expires_at, username }) => ({
      id,
      roles,
      uses_left,
      expires_at,
      username,
    })),
  }
}

export function deleteInvitation(call: Call): Promise<FastifyReply> {
  return done(call, revokeInvitation(call.parts, idOf(call)))
}
