// Makes every button with data-copy work. The server's pages carry this as their only script.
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
  button.nextElementSibling?.replaceChildren('Copied')
})
