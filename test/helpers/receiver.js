import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { decodeJwt } from 'jose'
import { listen, until } from './system.js'

/** Takes logout tokens at any path. `answer(response, path)` may answer in place of the usual 200. */
export async function startReceiver(t, answer = (response) => response.end()) {
  const got = []
  const server = createServer(async (request, response) => {
    const token = new URLSearchParams(await text(request)).get('logout_token')
    got.push({
      token,
      type: request.headers['content-type'],
      path: request.url,
      ...(token && decodeJwt(token)),
    })
    answer(response, request.url)
  })
  const url = `http://localhost:${await listen(t, server)}`
  /** Waits for that many tokens about the user, and gives them. */
  const about = ({ pubkey }, count) =>
    until(() => {
      const tokens = got.filter(({ sub }) => sub === pubkey)
      return tokens.length >= count && tokens
    })
  return { url, got, about }
}
