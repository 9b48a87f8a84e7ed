// The origins that the service answers for: its own, and those of protected apps.

import type { Config } from '../../config/config.js'
import type { Origins, Roles } from '../../core/access.js'

/** An entry of APP_URLS, or of "apps" in the access file. */
export interface AppEntry {
  /** A base URL. */
  url: string
  name?: string | undefined
  roles?: Roles | undefined
}

/** What it takes to say where a browser may be sent. Get it from `Apps` at each use, since an edit replaces it. */
export interface Addresses extends Pick<Config, 'publicOrigin' | 'singleSignOn'> {
  bases: Origins
}

/** Of the base URLs of one origin, the one that this URL lies deepest in, or else the first. */
export function baseOf(bases: readonly string[], url: string): string | undefined {
  const [deepest] = bases
    .filter((base) => `${url}/`.startsWith(`${base}/`))
    .sort((a, b) => b.length - a.length)
  return deepest ?? bases[0]
}

export interface App {
  /** Its origin, or its client id. */
  id: string
  name: string
  /** From its file. The user needs one of these. */
  roles: Roles | undefined
}
