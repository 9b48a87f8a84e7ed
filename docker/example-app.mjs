// An app with no sign-in code. It believes these headers, so only the proxy may be able to reach it.
import { createServer } from 'node:http'

createServer(({ url, headers }, response) => {
  response.setHeader('content-type', 'text/plain; charset=utf-8')
  response.end(`Hello, ${headers['x-auth-npub']}
Your roles: ${headers['x-auth-roles']}
You asked for ${url}
Sign out at /auth/nostr/login
`)
}).listen(process.env.PORT ?? 3000, process.env.HOST)
