import { authenticate } from '../../core/sessions/authenticate.js'
import type { Parts } from '../../parts.js'
import { noteUse } from './uses.js'

export async function introspectPersonalToken(parts: Parts, token: string): Promise<object> {
  const active = await authenticate(parts, { kind: 'personal token', token }, ['personal token'])
  if (!active?.personal || active.fault) return { active: false }
  noteUse(parts, active.personal)
  return {
    ...active.customClaims,
    active: true,
    sub: active.pubkey,
    aud: active.personal.app,
    roles: active.roles,
    exp: active.personal.expires_at,
    keyless: active.account.keyless,
  }
}
