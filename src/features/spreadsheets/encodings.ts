// Nothing in a file says which legacy encoding it has, and a wrong guess would save garbled names. So that must be given.

import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { decodeText, quote } from '../../util/text.js'

/** How .xlsx, .ods, .numbers and .xls files begin. */
const WORKBOOKS = ['504b0304', 'd0cf11e0']

/** Those that the page offers, each with the languages in which Excel on Windows saves it. */
export const ENCODINGS: Record<string, string[]> = {
  'windows-1252': [],
  'windows-1250': ['pl', 'cs', 'sk', 'hu', 'ro', 'hr', 'sl'],
  'windows-1251': ['ru', 'uk', 'bg'],
  'windows-1253': ['el'],
  'windows-1254': ['tr'],
  'windows-1255': ['he'],
  'windows-1256': ['ar', 'fa'],
  'windows-1257': ['lt', 'lv', 'et'],
  'windows-1258': ['vi'],
  'windows-874': ['th'],
  shift_jis: ['ja'],
  gbk: ['zh-Hans'],
  big5: ['zh-Hant'],
  'euc-kr': ['ko'],
  'euc-jp': [],
  'iso-8859-2': [],
  'iso-8859-15': [],
  'koi8-r': [],
  macintosh: [],
  'utf-16le': [],
  'utf-16be': [],
}

export function usualEncodingFor(tag: string): string {
  const { language, script } = new Intl.Locale(tag).maximize()
  const isUsual = (name: string): boolean =>
    [language, `${language}-${script}`].some((one) => ENCODINGS[name]?.includes(one))
  return Object.keys(ENCODINGS).find(isUsual) ?? 'windows-1252'
}

/** The page answers it with the field "Encoding". */
export class EncodingNeeded extends Refusal {}

/** `label` is one of the WHATWG Encoding standard, and counts only for a file that is not plainly Unicode. */
export async function decodeSheet(
  bytes: Buffer,
  label?: string,
): Promise<{ text: string; encoding: string }> {
  if (WORKBOOKS.includes(bytes.toString('hex', 0, 4)))
    throw new Refusal('invalid_request', t('This is a workbook. Save it as CSV, and choose that file.'))
  // This one has the tables for East Asian text, which an idle service need not hold.
  const { getBOMEncoding, labelToName } = await import('@exodus/bytes/encoding.js')
  if (label && !labelToName(label))
    throw new EncodingNeeded(
      'invalid_request',
      t('{label} is not the name of an encoding.', { label: quote(label) }),
    )
  for (const encoding of [getBOMEncoding(bytes) ?? 'utf-8', label]) {
    const text = encoding && decodeText(bytes, encoding)
    // UTF-16 and ISO-2022-JP are also valid UTF-8, with zeros or escapes all through it.
    if (encoding && text !== undefined && !text.includes('\0') && !text.includes('\x1b$'))
      return { text, encoding: labelToName(encoding)?.replace(/(?<=UTF-16).E/, '') ?? encoding }
  }
  if (label)
    throw new EncodingNeeded(
      'invalid_request',
      t('The file’s encoding is not {label}. Choose another.', { label }),
    )
  throw new EncodingNeeded(
    'invalid_request',
    'The file\'s encoding is not UTF-8. Save it as "CSV UTF-8", or name its encoding, such as windows-1252 or shift_jis: with --encoding, or as the charset of the request.',
    {},
    t('The file’s encoding is not UTF-8. Choose its encoding, and then check the names.'),
  )
}
