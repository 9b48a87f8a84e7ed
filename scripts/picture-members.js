// Draws docs/members.png from a real service in Chromium. Run "npm run build" first.
import { startBrowser } from '../test/helpers/browser.js'
import { startClub } from '../test/helpers/club.js'

const cleanUps = []
const scope = { teardown: (cleanUp) => cleanUps.unshift(cleanUp) }
try {
  const club = await startClub(scope, await startBrowser(scope), {
    locale: 'en',
    viewport: { width: 1000, height: 720 },
  })
  await club.fill({ count: 300, waiting: 1 })
  await club.page.goto(`${club.url}/auth/nostr/members`)
  await club.page.screenshot({ path: 'docs/members.png' })
} finally {
  for (const cleanUp of cleanUps) await cleanUp()
}
