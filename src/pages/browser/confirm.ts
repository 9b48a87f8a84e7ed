// The script of the page on which a press waits for a passkey.
import { t } from '../../util/sentence.js'
import { askDevice } from './webauthn.js'
import './site.js'
import './language.js'

const button = document.querySelector('[data-passkey]') as HTMLButtonElement
const form = button.form as HTMLFormElement
const alert = form.parentElement?.querySelector('[role=alert]') as HTMLElement

button.addEventListener('click', async () => {
  button.disabled = true
  try {
    const answer = await askDevice(JSON.parse(button.dataset.passkey ?? ''))
    ;(button.previousElementSibling as HTMLInputElement).value = JSON.stringify(answer)
    form.submit()
  } catch (error) {
    alert.textContent = (error as Error).message || String(t('This browser cannot use passkeys.'))
    button.disabled = false
  }
})
