// The sentences of the pages, as scripts/gather-messages.js found them, and our own translations.

import { readFileSync } from 'node:fs'

type Messages = Record<string, string>

/** Each by its own name. */
export const BUILT_IN: Readonly<Messages> = {
  en: 'English',
  de: 'Deutsch',
  es: 'Español',
  fr: 'Français',
  'pt-BR': 'Português',
  ja: '日本語',
  'zh-CN': '简体中文',
}

const read = (name: string) =>
  JSON.parse(readFileSync(new URL(`./messages/${name}.json`, import.meta.url), 'utf8'))

/** Every key, which is also its English text. */
export const readCatalogue = (): string[] => read('catalogue')
export const readTranslation = (tag: string): Messages => (tag === 'en' || !BUILT_IN[tag] ? {} : read(tag))

/** A key without the plural form that may follow it, as in "{count} uses left. [few]". */
export const baseOf = (key: string): string => key.replace(/ \[(zero|one|two|few|many|other)\]$/, '')

/** What is wrong with this translation, if anything. It may spell out {count}, as a singular does. */
export function placeholderFault(key: string, text: string): string | undefined {
  const namesIn = (sentence: string): string[] =>
    (sentence.match(/\{\w+\}/g) ?? []).filter((name) => name !== '{count}' || !key.includes(name))
  const [wanted, found] = [namesIn(key), namesIn(text)]
  const [missing, unknown] = [
    wanted.find((name) => !found.includes(name)),
    found.find((name) => !wanted.includes(name)),
  ]
  return unknown ? `has ${unknown}, which the English lacks` : missing && `lacks ${missing}`
}
