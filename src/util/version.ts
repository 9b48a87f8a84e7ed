import { createRequire } from 'node:module'

export const VERSION: string = createRequire(import.meta.url)('../../package.json').version

export const USER_AGENT = `nostr-auth/${VERSION}`
