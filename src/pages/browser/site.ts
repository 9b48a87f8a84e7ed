// The only script of the server's pages, which also work without it.

import './controls.js'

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

// Only some devices can hand a link to another app.
for (const button of Array.from(document.querySelectorAll<HTMLElement>('[data-share]'))) {
  button.hidden = !navigator.share
  button.onclick = () => navigator.share({ url: button.dataset.share ?? '' }).catch(() => {})
}
