// Draws docs/community/members.png from a real service in Chromium. Run "npm run build" first.
import { startBrowser } from '../test/helpers/browser.js'
import { startClub } from '../test/helpers/club.js'

const cleanUps = []
const scope = { teardown: (cleanUp) => cleanUps.unshift(cleanUp) }
try {
  const club = await startClub(scope, await startBrowser(scope), {
    locale: 'en',
    viewport: { width: 1000, height: 800 },
  })
  const members = await club.fill({ count: 59, waiting: 0 })
  await club.put(members[0], { roles: ['coach'], name: 'Assistant coach' })
  await club.put(members[1], { name: 'Autumn guest', until: club.clock.seconds() + 90 * 86_400 })
  const { ticket } = (await club.login()).body
  await club.call('POST', 'request', {}, JSON.stringify({ ticket, name: 'A visitor from the open day' }))
  await club.page.goto(`${club.url}/auth/nostr/members`)
  await club.page.screenshot({ path: 'docs/community/members.png' })
} finally {
  for (const cleanUp of cleanUps) await cleanUp()
}
