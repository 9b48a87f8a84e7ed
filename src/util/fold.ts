/** Letters that Unicode does not take apart into a plain one and a mark. */
const PLAIN: Record<string, string> = {
  ł: 'l',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ı: 'i',
  ŧ: 't',
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  þ: 'th',
  ς: 'σ',
  '’': "'",
}
const UNPLAIN = new RegExp(`[${Object.keys(PLAIN).join('')}]|\\p{M}`, 'gu')

/** So that "zoe" finds "Zoë", and "lucja" finds "Łucja". */
export function fold(text: string): string {
  return text
    .normalize('NFKD')
    .toLowerCase()
    .replace(UNPLAIN, (letter) => PLAIN[letter] ?? '')
}
