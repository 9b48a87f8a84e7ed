import type { Logger } from 'pino'
import type { Config } from '../../config/config.js'
import { sharedHostWarning } from '../../config/config.js'
import { audiencesIn } from '../../core/config/config.js'
import type { Repeater } from '../../util/repeater.js'
import { WatchedFile } from '../files/watched-file.js'
import { type Client, Clients } from './clients.js'
import { isOnDevice } from './redirect-uris.js'

export type ClientsFile = WatchedFile<Map<string, Client>>

export function clientsFileOf(
  config: Pick<Config, 'clientsFile' | 'tokenAudience' | 'tokenResources'>,
): ClientsFile | undefined {
  const { clientsFile } = config
  const parser = new URL('./parse-clients.js', import.meta.url).href
  const kind = { setting: 'CLIENTS_FILE', contents: 'list of clients', parser, context: audiencesIn(config) }
  return clientsFile ? new WatchedFile(kind, clientsFile) : undefined
}

export async function openClients(
  file: ClientsFile | undefined,
  publicUrl: string,
  log: Logger,
  repeater: Repeater,
): Promise<Clients> {
  const clients = new Clients()
  function apply(byId: Map<string, Client>): void {
    clients.replaceAll(byId)
    log.info({ clients: [...byId.keys()] }, 'Clients loaded.')
    for (const warning of clientWarnings(byId.values(), publicUrl)) log.warn(warning)
  }
  await file?.follow(apply, log, repeater)
  return clients
}

export function* clientWarnings(clients: Iterable<Client>, publicUrl: string): Generator<string> {
  for (const { id, redirectUris } of clients) {
    for (const uri of redirectUris) {
      if (/^http:/i.test(uri) && !isOnDevice(uri))
        yield `The client ${id} gets its codes over plain http, at ${uri}. Use https.`
      const warning = sharedHostWarning(publicUrl, uri)
      if (warning) yield warning
    }
  }
}
