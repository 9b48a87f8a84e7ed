// What a browser downloads before the sign-in page can be used.
import { gzipSync } from 'node:zlib'

/** The page, and the styles and scripts that it loads at once. Each is compressed by itself, as a proxy would. */
export async function weighSignInPage({ port }) {
  const sizes = {}
  for (const language of ['en', 'de', 'ja']) {
    const urls = new Set([`http://localhost:${port}/auth/nostr/login`])
    sizes[language] = 0
    for (const url of urls) {
      const answer = await fetch(url, { headers: { accept: 'text/html', 'accept-language': language } })
      if (!answer.ok) throw new Error(`${url} got ${answer.status}.`)
      const text = await answer.text()
      sizes[language] += gzipSync(text).length
      for (const [, path] of text.matchAll(/(?:href=|src=|from|import)"((?:assets|\.)\/[^"]+)"/g))
        urls.add(new URL(path.replaceAll('&amp;', '&'), url).href)
    }
  }
  return sizes
}
