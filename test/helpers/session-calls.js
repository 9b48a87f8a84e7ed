export const API_KEY = 'an+api/key=with%20odd:characters-0123456789'

export const bearer = (token) => ({ authorization: `Bearer ${token}` })

/** The session routes, over any `call(method, path, headers, body)`. */
export function sessionCalls(call) {
  const post = (route, headers, body) => call('POST', `/auth/nostr/${route}`, headers, body)
  const form = (fields) => String(new URLSearchParams(fields))
  return {
    refresh: (refresh_token) => post('token', {}, form({ grant_type: 'refresh_token', refresh_token })),
    revoke: (token) => post('revoke', {}, form({ token })),
    logout: (token, body) => post('logout', bearer(token), body && JSON.stringify(body)),
    me: (token) => call('GET', '/auth/nostr/me', bearer(token)),
    introspect: (token, headers = bearer(API_KEY)) => post('introspect', headers, form({ token })),
    verify: (body, headers = bearer(API_KEY)) => post('verify', headers, JSON.stringify(body)),
  }
}
