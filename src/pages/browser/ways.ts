// What the buttons that choose a signer do.
import { findExtension } from './extension.js'
import { parseBunkerLink } from './nip46/bunker-link.js'
import type { Pairing } from './nip46/pairing.js'
import type { Connection } from './nip46/remote.js'
import { showProblem } from './problems.js'
import { save } from './saved.js'
import { settings, siteName } from './settings.js'
import { goTo, signIn } from './sign-in.js'
import { say, show, state } from './state.js'

/** With single sign-on, a sign-in on an app's own page would open that app alone. */
let signInElsewhere: string | undefined

export function leadElsewhere(url: string): void {
  signInElsewhere = url
}

export const leadsElsewhere = (): boolean => signInElsewhere !== undefined

function hereOrElsewhere(action: () => void): () => void {
  return () => (signInElsewhere ? location.assign(`${signInElsewhere}&another=1${location.hash}`) : action())
}

export const chooseAnotherKey = hereOrElsewhere(() => goTo({ screen: 'start' }))

export const chooseExtension = hereOrElsewhere(() => {
  save(undefined)
  signIn({ kind: 'extension', connect: findExtension })
})

export const chooseApp = hereOrElsewhere(() =>
  settings.relays.length > 0
    ? connectApp((remote) => remote.pairingByCode([...settings.relays]))
    : goTo({ screen: 'bunker' }),
)

export function connectBunker(text: string): void {
  try {
    const link = parseBunkerLink(text)
    connectApp((remote) => remote.pairingByLink(link))
  } catch (error) {
    showProblem(error)
  }
}

const LISTENER: Pick<Connection, 'onCode' | 'onWaiting' | 'onProblem'> = {
  onCode: (uri, modules) => show({ screen: 'code', uri, modules }),
  onWaiting: (status, approvalUrl) => show({ screen: 'waiting', status, approvalUrl }),
  onProblem: (problem) =>
    typeof problem?.next === 'object'
      ? showProblem(problem)
      : say({
          status: problem ? undefined : state.status,
          problem: problem?.words,
          mayRetry: problem?.next === 'again',
        }),
}

export function connectApp(pairingOf: (remote: typeof import('./nip46/remote.js')) => Pairing): void {
  signIn({
    kind: 'app',
    async connect(signal, serverTime) {
      const remote = await import('./nip46/remote.js')
      return remote.connect(pairingOf(remote), { name: siteName, signal, serverTime, ...LISTENER })
    },
  })
}
