// The controls that every page may have: buttons that copy, and the choice of a language.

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

document.querySelector('footer select')?.addEventListener('change', ({ target }) => {
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is too new for many phones.
  document.cookie = `nostr_language=${(target as HTMLSelectElement).value};path=/;max-age=31536000;samesite=lax`
  location.reload()
})
