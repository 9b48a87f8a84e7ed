// oauth2-proxy's /oauth2/auth, with its sessions in Redis and its request log off, as check has none.
import { startOauth2Proxy } from '../test/helpers/oauth2-proxy.js'
import { get, inRounds, signIn, USERS } from './checks.js'
import { cookieOf, locationOf, onConnections } from './load.js'
import { memoryOf } from './subjects.js'

export async function measureProxy({ scope, port, redis, megabytes }, proxyPort, rounds) {
  const inRedis = `session_store_type = "redis"\nredis_connection_url = "${redis.url}"\nrequest_logging = false\n`
  const edit = (file) => file.replace(/^(allowed_groups|cookie_refresh).*/gm, '') + inRedis
  const { pid } = await startOauth2Proxy(scope, { port: proxyPort, issuer: `http://localhost:${port}`, edit })
  const users = await signIn(port, USERS)
  const follow = (answer, cookie) => get(locationOf(answer).pathname + locationOf(answer).search, cookie)

  await onConnections(port, 1, (toService) =>
    onConnections(proxyPort, 1, async (toProxy) => {
      for (const user of users) {
        const started = await toProxy(get('/oauth2/start'), 302)
        const back = await toService(follow(started, user.cookie), 303)
        const session = /_oauth2_proxy=[^;]+/.exec(await toProxy(follow(back, cookieOf(started)), 302))[0]
        user.atProxy = get('/oauth2/auth', session)
      }
    }),
  )
  const loads = {
    ours: [port, users.map((user) => user.byCookie)],
    theirs: [proxyPort, users.map((user) => user.atProxy), 202],
  }
  return { ...(await inRounds(loads, rounds)), memory: [megabytes('VmHWM'), memoryOf(pid, 'VmHWM')] }
}
