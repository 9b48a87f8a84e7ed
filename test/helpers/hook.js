import { randomBytes } from 'node:crypto'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { listen } from './system.js'

export const newWebhookSecret = () => `whsec_${randomBytes(32).toString('base64')}`

/** A backend. `hook.answer(question, response)` gives [status, body, headers], or nothing to answer by itself. */
export async function startHook(t, answer = () => [204]) {
  const hook = { got: [], answer }
  const server = createServer(async (request, response) => {
    const raw = await text(request)
    const question = JSON.parse(raw)
    hook.got.push({ ...question, raw, headers: request.headers })
    const [status, body, headers] = (await hook.answer(question, response)) ?? []
    if (status)
      response.writeHead(status, headers).end(typeof body === 'object' ? JSON.stringify(body) : body)
  })
  hook.url = `http://localhost:${await listen(t, server)}/hook`
  hook.env = { TOKEN_HOOK_URL: hook.url, TOKEN_HOOK_SECRET: newWebhookSecret() }
  return hook
}
