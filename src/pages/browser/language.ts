import { type Language, speak } from '../../util/sentence.js'

/** The service fills this in, as it does each sentence. */
declare const PAGE_LANGUAGE: Language

speak(PAGE_LANGUAGE)
