// Makes the browser's Back lead from a side screen to the first one, and not off the site.
import { state } from './state.js'

const SIDE_SCREENS = ['help', 'no extension', 'bunker', 'code', 'join', 'own key', 'own account']

/** Set while this page itself is going back. */
let leaving: Promise<void> | undefined

/** Called for each screen that is drawn. */
export function keepHistory(): void {
  if (leaving) return
  if (!SIDE_SCREENS.includes(state.screen)) {
    if (state.screen === 'start') void leaveSideEntry()
  } else if (history.state?.side) history.replaceState({ side: state.screen }, '')
  else history.pushState({ side: state.screen }, '')
}

/** Also before the page is replaced, so that no entry for it stays behind. */
export async function leaveSideEntry(): Promise<void> {
  if (!leaving && history.state?.side) {
    const left = new Promise<void>((resolve) => {
      addEventListener('popstate', () => resolve(), { once: true })
      // A tab that was restored or duplicated may have nothing to go back to.
      setTimeout(resolve, 500)
    })
    leaving = left.then(() => {
      leaving = undefined
      if (history.state?.side) history.replaceState(null, '')
      keepHistory()
    })
    history.back()
  }
  await leaving
}

export function onBack(goTo: (screen: { screen: 'start' | 'help' }) => void): void {
  addEventListener('popstate', () => {
    if (!leaving) goTo({ screen: history.state?.side === 'help' ? 'help' : 'start' })
  })
}
