import { chromium } from 'playwright-core'
import { which } from './system.js'

export async function startBrowser(t) {
  const browser = await chromium.launch({ executablePath: which('chromium'), args: ['--disable-quic'] })
  t.teardown(() => browser.close())
  return browser
}
