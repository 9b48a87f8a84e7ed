// The link that the visitor came by, if any. Its secret is the URL's fragment.
import type { LinkOffer } from '../shared/parts.js'

const FIELDS: Record<string, string> = {
  passkey: 'passkey_link',
  invitation: 'invitation',
  recovery: 'recovery_link',
}
const field = FIELDS[location.pathname.split('/').at(-1) ?? '']

/** `fields` go into the bodies of requests. `offer` is set once the service has described the link. */
export const link: { fields?: Record<string, string> | undefined; offer?: LinkOffer | undefined } = {
  fields: field ? { [field]: location.hash.slice(1) || 'none' } : undefined,
}

/** Once it has served, so that a reload does not call it used. */
export function forgetLink(): void {
  if (link.fields) history.replaceState(null, '', 'login')
  link.fields = link.offer = undefined
}
