// The only script of the server's pages, which also work without it.

// The answer to a form cannot be asked for again. So Back and Reload get the address of a page that can.
const address = document.querySelector('main')?.dataset.address
if (address !== undefined) history.replaceState(null, '', address || location.href)

// A double click would send a form twice, and show the answer to the second.
let sentAt = -Infinity
addEventListener('submit', (event) => {
  if (event.defaultPrevented) return
  if (event.timeStamp - sentAt < 3000) event.preventDefault()
  else sentAt = event.timeStamp
})
addEventListener('pageshow', ({ persisted }) => {
  sentAt = -Infinity
  // A page that the browser has kept for Back may no longer be true.
  if (persisted && document.querySelector('[data-once]')) location.reload()
})

// Makes every button with data-copy work.
addEventListener('click', async ({ target }) => {
  const button = (target as Element).closest<HTMLElement>('[data-copy]')
  if (!button) return
  const text = button.dataset.copy ?? ''
  try {
    await navigator.clipboard.writeText(text)
  } catch {
    // A page on plain http has no navigator.clipboard.
    const field = document.body.appendChild(
      Object.assign(document.createElement('textarea'), { value: text }),
    )
    field.select()
    document.execCommand('copy')
    field.remove()
    button.focus()
  }
  button.dataset.copied = ''
  button.nextElementSibling?.replaceChildren(button.dataset.done ?? '')
})

// Only some devices can hand a link to another app.
for (const button of Array.from(document.querySelectorAll<HTMLElement>('[data-share]'))) {
  button.hidden = !navigator.share
  button.onclick = () => navigator.share({ url: button.dataset.share ?? '' }).catch(() => {})
}

document.querySelector('footer select')?.addEventListener('change', ({ target }) => {
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is too new for many phones.
  document.cookie = `nostr_language=${(target as HTMLSelectElement).value};path=/;max-age=31536000;samesite=lax`
  location.reload()
})
