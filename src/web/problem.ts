import type { Screen } from './state.js'

/** Something that went wrong, in words for the person at the page. */
export class Problem extends Error {
  constructor(
    message: string,
    /** The screen to show it on, or "again" to stay and offer another try. */
    readonly next?: Screen | 'again',
  ) {
    super(message)
  }
}
