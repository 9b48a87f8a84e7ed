// A community's service, and its manager's browser.
import { addAuthenticator, followPasskeyLink, servePage } from './browser.js'
import { newUser } from './events.js'
import { asManaged, managedSettings } from './managed.js'
import { CLIENTS, yamlFile } from './provider.js'

const CLUB_CLIENTS = {
  git: { ...CLIENTS.git, name: 'Games archive', url: 'https://games.example/' },
  staff: { ...CLIENTS.staff, name: 'Accounts', url: 'https://accounts.example/' },
}

export async function startClub(t, browser, device, more, rules) {
  const { env, admin } = managedSettings(t, { personal_token_roles: ['user'], ...rules })
  const served = await servePage(t, browser, {
    ...env,
    APP_NAME: 'Chess club',
    SINGLE_SIGN_ON: 'true',
    APP_URLS: 'https://wiki.example',
    CLIENTS_FILE: yamlFile(t, { clients: CLUB_CLIENTS }),
    ...more,
  })
  const service = asManaged(served, served.url)
  const put = (user, fields) => service.operate('PUT', `users/${user.npub}`, fields)
  await put(admin, { username: 'arbiter' })
  const page = await served.open({ ...device, user: admin })
  await addAuthenticator(page)
  await followPasskeyLink(page, `${served.url}/auth/nostr/passkey#${await service.linkFor(admin)}`)

  async function fill({ count, waiting }) {
    const members = Array.from({ length: count }, newUser)
    const roles = [['coach'], [], ['editor'], [], ['editor', 'junior']]
    const notes = ['Tuesday group', undefined, undefined, 'Joined at the open day']
    await Promise.all(
      members.map((user, index) =>
        put(user, {
          roles: roles[index % 5],
          note: notes[index % 4],
          username: index % 10 < 9 ? `board${index + 1}` : undefined,
        }),
      ),
    )
    for (const user of [members[0], members[2]]) await service.signIn(user)
    await service.operate('PUT', `users/${members[3].npub}/block`)
    await service.invite({ roles: ['junior'], uses: 12, note: 'School visit' })
    for (let index = 0; index < waiting; index++) await service.login()
    return members
  }
  return { ...service, admin, page, put, fill, open: served.open }
}
