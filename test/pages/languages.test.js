import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import {
  BUILT_IN,
  placeholderFault,
  readCatalogue,
  readTranslation,
} from '../../dist/pages/languages/catalogue.js'
import { startApp } from '../helpers/app.js'
import { newUser } from '../helpers/events.js'
import { startManaged } from '../helpers/managed.js'
import { form, REQUEST } from '../helpers/provider.js'
import { cli } from '../helpers/service.js'
import { scratch } from '../helpers/system.js'

const keys = readCatalogue()
const TRANSLATED = Object.keys(BUILT_IN).filter((tag) => tag !== 'en')
const tagOf = ({ body }) => /<html lang="(.*?)"/.exec(body)[1]

function themeWith(t, files) {
  const THEME_DIR = scratch(t)
  mkdirSync(join(THEME_DIR, 'messages'))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(THEME_DIR, 'messages', name), text)
  return { THEME_DIR }
}

t.test('each translation has every sentence and no other, with the same placeholders', async (t) => {
  t.strictSame(TRANSLATED, ['de', 'es', 'fr', 'pt-BR', 'ja', 'zh-CN'])
  for (const tag of TRANSLATED) {
    const messages = readTranslation(tag)
    t.strictSame(
      {
        missing: keys.filter((key) => !messages[key]?.trim()),
        unused: Object.keys(messages).filter((key) => !keys.includes(key)),
        wrong: keys.filter((key) => messages[key] && placeholderFault(key, messages[key])),
      },
      { missing: [], unused: [], wrong: [] },
      tag,
    )
  }
})

t.test('a sentence that names a button uses that button’s translation', async (t) => {
  const naming = keys.flatMap((key) =>
    [...key.matchAll(/“([A-Z].*?)”/g)]
      .filter(([, label]) => keys.includes(label))
      .map(([, label]) => [key, label]),
  )
  t.ok(naming.length > 4)
  for (const messages of TRANSLATED.map(readTranslation))
    t.strictSame(
      naming.filter(([key, label]) => !messages[key].includes(messages[label])),
      [],
    )
})

t.test("the visitor's choice comes first, then the app's, the browser's and the operator's", async (t) => {
  const { send, call } = await startManaged(t, { env: { DEFAULT_LANGUAGE: 'fr' } })
  const spoken = async (header, path = 'login', cookie = '') =>
    tagOf(await call('GET', path, { 'accept-language': header, cookie }))
  for (const [header, tag] of Object.entries({
    'de-AT': 'de',
    'pt-PT,en;q=0.9': 'pt-BR',
    'zh-Hans-SG': 'zh-CN',
    ES_mx: 'es',
    'en;q=0.5, ja;q=0.8': 'ja',
    'it,de;q=0,en;q=0.1': 'en',
    it: 'fr',
    '*': 'fr',
    '': 'fr',
    ';;;,q=,constructor,__proto__,de;q=x': 'fr',
    [`${'xx,'.repeat(4000)}de`]: 'fr',
  }))
    t.equal(await spoken(header), tag, header.slice(0, 40))
  const authorize = `authorize?${form({ ...REQUEST, ui_locales: 'tlh ja-JP de' })}`
  t.equal(await spoken('es', authorize), 'ja')
  t.equal(await spoken('es', authorize, 'nostr_language=de'), 'de')
  t.equal(await spoken('es', 'login', 'nostr_language="><b>'), 'es')
  t.match((await send('GET', '/auth/nostr/login')).headers.vary, /Accept-Language/)
  await t.rejects(startApp(t, { DEFAULT_LANGUAGE: 'it' }), {
    message: /^DEFAULT_LANGUAGE: must be one of en, de/,
  })
})

t.test(
  'a page has its refusals, dates, lists and plurals in its language, and JSON and the log keep their English',
  async (t) => {
    const service = await startManaged(t, { env: { DEFAULT_LANGUAGE: 'de', TZ: 'UTC' } })
    const [manager, user] = [await service.enrol(service.admin), newUser()]
    await manager.submit('members', { do: 'save', key: user.npub, roles: 'a,b', until: '2031-03-31' })
    await service.invite({ uses: 1 })
    await service.invite({ uses: 1500 })
    t.match(
      (await manager.open('members')).body,
      /Bis 31\. März 2031.*Noch 1\.500 Verwendungen\. Endet <time.*?>in 7 Tagen.*Noch 1 Verwendung\./,
    )
    t.match((await manager.open('events')).body, /Vergebene Rollen: a und b\./)
    t.match(
      (await manager.submit('members', { do: 'save', key: user.npub, username: '1' })).body,
      /„Benutzername“ ist ungültig: Ein Benutzername beginnt/,
    )
    t.match((await service.operate('PUT', `users/${user.npub}`, { username: '1' })).body, {
      error_description: /^"username" is not valid: a username is/,
    })
    t.match(
      (await service.signWith(newUser(), {}, { 'accept-language': 'ja', 'x-page-language': 'ja' })).body,
      {
        error_description: /^This key is not allowed here/,
        error_text: /^この鍵は許可されていません/,
      },
    )
    t.match(service.logs.findLast(({ msg }) => msg === 'login').reason, /^This key is not allowed here/)
    t.notMatch(JSON.stringify(service.logs), /[äöüß„\u3040-\u30ff]/)
  },
)

t.test('the script has the sentences of one language, and of no other', async (t) => {
  const { send } = await startApp(t)
  for (const tag of Object.keys(BUILT_IN)) {
    const page = await send('GET', '/auth/nostr/login', { headers: { 'accept-language': tag } })
    const { body } = await send('GET', `/auth/nostr/${/src="(.*?)"/.exec(page.body)[1]}`)
    const isIn = (one) => body.includes(readTranslation(one)['Use a signer app'] ?? 'Use a signer app')
    t.strictSame(Object.keys(BUILT_IN).filter(isIn), [tag])
  }
})

t.test("an operator's file adds a language or rewords one, and its text stays text", async (t) => {
  const english = JSON.parse((await cli(t, ['messages'])).stdout)
  t.strictSame(
    Object.entries(english),
    keys.map((key) => [key, key]),
  )
  const markup = '</script><b>$&'
  const theme = themeWith(t, {
    'ar.json': JSON.stringify({ ...english, 'Page not found': 'غير موجود', 'Use a signer app': markup }),
    'DE.json': Buffer.from(
      `\ufeff${JSON.stringify({ 'Page not found': markup, 'No such sentence': 'a' })}`,
      'utf16le',
    ),
    'it.json': '{"Page not found": "Pagina non trovata", "There is nothing at this address.": ""}',
    '.DS_Store': '',
  })
  const { send, logs } = await startApp(t, theme)
  const lostIn = async (tag) =>
    (await send('GET', '/lost', { headers: { accept: 'text/html', 'accept-language': tag } })).body
  t.match(await lostIn('ar-EG'), /<html lang="ar" dir="rtl">.*غير موجود/s)
  t.match(
    await lostIn('it'),
    /<html lang="it">.*Pagina non trovata.*There is nothing at this address.*>italiano</s,
  )
  t.match(await lostIn('de'), /&lt;\/script>&lt;b>\$&amp;<\/h1>.*Unter dieser Adresse/s)
  t.notMatch((await send('GET', '/auth/nostr/assets/main.js?lang=ar')).body, '</script><b>')
  t.ok(logs.some(({ msg }) => /no page has 1 of the keys in messages\/DE.json/.test(msg)))
})

t.test('a bad file stops the start, and is named with the cause', async (t) => {
  for (const [name, text, cause] of [
    ['it.json', '{\n"Back": "Indietro"\n"Save": "Salva"}', /is not one JSON object.*line 3/],
    ['it.json', '["Indietro"]', /is not one JSON object/],
    ['it.json', Buffer.from('{"Back": "più"}', 'latin1'), /in UTF-8/],
    ['it.json', '{"Back": {"one": "Indietro"}}', /gives "Back" something other than a string/],
    ['it.json', '{"Back to {app}": "Torna"}', /lacks {app}/],
    ['it.json', '{"Back": "Torna a {app}"}', /has {app}, which the English lacks/],
    ['my words.json', '{}', /is not named for a language/],
  ])
    await t.rejects(startApp(t, themeWith(t, { [name]: text })), {
      message: new RegExp(`^THEME_DIR: messages/${name} .*${cause.source}`),
    })
})

t.test('a visitor from Hong Kong gets traditional Chinese where the operator has added it', async (t) => {
  const service = await startApp(t, themeWith(t, { 'zh-TW.json': '{}' }))
  for (const [wish, tag] of Object.entries({
    'zh-HK': 'zh-TW',
    'zh-Hant': 'zh-TW',
    'zh-SG': 'zh-CN',
    zh: 'zh-CN',
  }))
    t.equal(
      tagOf(await service.send('GET', '/auth/nostr/login', { headers: { 'accept-language': wish } })),
      tag,
      wish,
    )
})
