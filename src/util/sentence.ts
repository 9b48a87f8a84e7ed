// Text for people is a key and its values, until a page shows it. The key is the English sentence itself.

export interface Language {
  tag: string
  /** By key. What it lacks is shown in English. */
  messages: Readonly<Record<string, string>>
}

/** Set only while a page is drawn, which takes no turn of the event loop. So the API and the log keep their English. */
let spoken: Language | undefined

/** For a browser, which has one language for as long as its page is open. */
export function speak(language: Language): void {
  spoken = language
}

export function inLanguage<Result>(language: Language | undefined, draw: () => Result): Result {
  const before = spoken
  spoken = language
  try {
    return draw()
  } finally {
    spoken = before
  }
}

/** A value may be text, a number, another sentence, or a part of a page. */
type Values = Record<string, unknown>
export type Words = string | Sentence

export class Sentence {
  constructor(private readonly build: (language: Language | undefined) => unknown[]) {}

  /** Its pieces, in the language that is being drawn. */
  pieces(): unknown[] {
    return this.build(spoken)
  }

  toString(): string {
    return this.pieces().join('')
  }

  toJSON(): string {
    return this.toString()
  }
}

function fill(text: string, values: Values, language: Language | undefined): unknown[] {
  return text.split(/\{(\w+)\}/).map((piece, index) => {
    const value = index % 2 ? values[piece] : piece
    return typeof value === 'number' && language ? value.toLocaleString(language.tag) : value
  })
}

/** `key` must be written out in the call, because the catalogue is gathered from the source. */
export function t(key: string, values: Values = {}): Sentence {
  return new Sentence((language) => fill(language?.messages[key] ?? key, values, language))
}

/** A language with more plural forms than English adds keys such as "{count} uses [few]". */
export function tCount(count: number, one: string, other: string, values: Values = {}): Sentence {
  return new Sentence((language) => {
    const { tag = 'en', messages = {} } = language ?? {}
    const form = new Intl.PluralRules(tag).select(count)
    const translated = messages[`${other} [${form}]`] ?? messages[form === 'one' ? one : other]
    return fill(translated ?? (count === 1 ? one : other), { count, ...values }, language)
  })
}

/** For what Intl writes. */
export function formatted(format: (tag: string) => string): Sentence {
  return new Sentence((language) => [format(language?.tag ?? 'en')])
}

export function allOf(items: readonly Words[]): Sentence {
  return formatted((tag) => new Intl.ListFormat(tag).format(items.map(String)))
}

export function oneAmong(items: readonly Words[]): Sentence {
  return formatted((tag) => new Intl.ListFormat(tag, { type: 'disjunction' }).format(items.map(String)))
}

/** Whole sentences, one after another. Those that are empty are left out. */
export function joined(...sentences: (Words | false | undefined)[]): Words {
  const given = sentences.filter(Boolean)
  if (given.length === 0) return ''
  return new Sentence((language) => {
    const space = /^(ja|zh)\b/.test(language?.tag ?? '') ? '' : ' '
    return given.flatMap((sentence, index) => (index > 0 ? [space, sentence] : [sentence]))
  })
}
