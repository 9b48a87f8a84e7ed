// The languages that the pages speak, and which one a visitor gets.

import { OperatorError } from '../../util/errors.js'
import type { Language } from '../../util/sentence.js'
import { BUILT_IN, readTranslation } from './catalogue.js'

const MAX_WISHES = 20
const RIGHT_TO_LEFT = ['Arab', 'Hebr', 'Thaa', 'Syrc', 'Nkoo', 'Adlm', 'Rohg']

export interface PageLanguage extends Language {
  dir: 'ltr' | 'rtl'
}

const primaryOf = (tag: string): string => tag.replace(/-.*/, '').toLowerCase()

function scriptOf(tag: string): string {
  try {
    return new Intl.Locale(tag).maximize().script ?? ''
  } catch {
    return ''
  }
}

export class Languages {
  /** By tag. */
  readonly names = new Map(Object.entries(BUILT_IN))
  readonly #loaded = new Map<string, PageLanguage>()
  readonly #fallback: string

  /** `own` has the operator's messages, by tag. */
  constructor(
    readonly own: ReadonlyMap<string, Language['messages']>,
    defaultLanguage = 'en',
  ) {
    for (const tag of own.keys())
      if (!this.names.has(tag))
        this.names.set(tag, new Intl.DisplayNames(tag, { type: 'language' }).of(tag) ?? tag)
    const fallback = this.#match(defaultLanguage)
    if (!fallback)
      throw new OperatorError(
        `DEFAULT_LANGUAGE: must be one of ${[...this.names.keys()].join(', ')}, or have a file in THEME_DIR/messages. Example: DEFAULT_LANGUAGE=de`,
      )
    this.#fallback = fallback
  }

  /** The first of these that the pages speak, or else the default. A translation is read at its first use. */
  choose(wishes: readonly string[]): PageLanguage {
    const tag =
      wishes
        .slice(0, MAX_WISHES)
        .map((wish) => this.#match(wish))
        .find(Boolean) ?? this.#fallback
    const language = this.#loaded.get(tag) ?? {
      tag,
      messages: { ...readTranslation(tag), ...this.own.get(tag) },
      dir: !BUILT_IN[tag] && RIGHT_TO_LEFT.includes(scriptOf(tag)) ? 'rtl' : 'ltr',
    }
    this.#loaded.set(tag, language)
    return language
  }

  #match(wish: string): string | undefined {
    const wanted = wish.slice(0, 40).replaceAll('_', '-').toLowerCase()
    const related = [...this.names.keys()].filter((tag) => primaryOf(tag) === primaryOf(wanted))
    if (related.length < 2) return related[0]
    const closest = related.findLast((tag) => `${wanted}-`.startsWith(`${tag.toLowerCase()}-`))
    // Hong Kong writes Chinese as Taiwan does.
    return closest ?? related.find((tag) => scriptOf(tag) === scriptOf(wanted)) ?? related[0]
  }
}

/** Accept-Language, best first. What makes no sense is left out. */
export function wishesIn(header = ''): string[] {
  return header
    .split(',', MAX_WISHES)
    .map(
      (item) =>
        /^([a-z]{2,8}(?:[-_][a-z\d]{1,8})*)(?: ?; ?q ?= ?(0(?:\.\d*)?|1(?:\.0*)?))?$/i.exec(item.trim()) ??
        [],
    )
    .map(([, tag = '', weight = '1']) => ({ tag, weight: Number(weight) }))
    .filter(({ tag, weight }) => tag && weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ tag }) => tag)
}
