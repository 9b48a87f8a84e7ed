import type { Words } from '../../util/sentence.js'
import type { Screen } from './state.js'

/** Something that went wrong, in words for the person at the page. */
export class Problem extends Error {
  constructor(
    readonly words: Words,
    /** The screen to show it on, or "again" to stay and offer another try. */
    readonly next?: Screen | 'again',
  ) {
    super(String(words))
  }
}
