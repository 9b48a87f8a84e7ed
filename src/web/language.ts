import { type Language, speak } from '../sentence.js'

/** The service fills this in, as it does each sentence. */
declare const PAGE_LANGUAGE: Language

speak(PAGE_LANGUAGE)
