export const APP = 'https://app.example'
export const WIKI = 'https://wiki.example'
export const SINGLE_SIGN_ON = { SINGLE_SIGN_ON: 'true', APP_URLS: `${APP} ${WIKI}` }

const routeOf = (url) => url.split('/auth/nostr/')[1]
const cookieOf = ({ headers }) => headers['set-cookie']?.split(';')[0]

export function checkAt(provider, origin, headers, route = 'check') {
  const [proto, host] = origin.split('://')
  return provider.call('GET', route, { 'x-forwarded-proto': proto, 'x-forwarded-host': host, ...headers })
}

/** Takes a signed-in browser as far as the code. `finish` then gives the app's cookie. */
export async function handOver(provider, browser, redirect = `${APP}/`) {
  const started = await provider.call('GET', `sso-start?${new URLSearchParams({ redirect })}`)
  const nonce = cookieOf(started)
  const finishUrl = (await browser.open(routeOf(started.headers.location))).headers.location
  async function finish({ url = finishUrl, cookie = nonce } = {}) {
    const answer = await provider.call('GET', routeOf(url), { cookie })
    return { ...answer, cookie: cookieOf(answer) }
  }
  return { nonce, finishUrl, finish }
}
