// The encodings in which spreadsheet programs save CSV.

import { Refusal } from '../../util/errors.js'
import { t } from '../../util/sentence.js'
import { encodingOf } from '../../util/text.js'

/** Bytes 0x80 to 0x9f. Some versions of Node decode Windows-1252 as Latin-1, which has controls there. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'
/** How .xlsx, .ods, .numbers and .xls files begin. */
const WORKBOOKS = ['504b0304', 'd0cf11e0']

export function decodeSheet(bytes: Buffer): { text: string; encoding: string } {
  if (WORKBOOKS.includes(bytes.toString('hex', 0, 4)))
    throw new Refusal('invalid_request', t('This is a workbook. Save it as CSV, and choose that file.'))
  const label = wideEncodingOf(bytes) ?? 'utf-8'
  try {
    const text = new TextDecoder(label, { fatal: true }).decode(bytes)
    if (!text.includes('\0')) return { text, encoding: label === 'utf-8' ? 'UTF-8' : 'UTF-16' }
  } catch {
    if (!bytes.includes(0) && bytes.toString('hex', 0, 3) !== 'efbbbf') {
      const fromTable = (byte: string): string => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80)
      return { text: bytes.toString('latin1').replace(/[\x80-\x9f]/g, fromTable), encoding: 'Windows-1252' }
    }
  }
  throw new Refusal(
    'invalid_request',
    t('This file is damaged, or is not text. Save it again as CSV in UTF-8.'),
  )
}

/** Without a byte-order mark, UTF-16 shows in the zero that stands beside each ASCII letter. */
function wideEncodingOf(bytes: Buffer): string | undefined {
  if (encodingOf(bytes) !== 'utf-8') return encodingOf(bytes)
  const zeros = (side: number): number =>
    bytes.subarray(0, 1000).filter((byte, at) => byte === 0 && at % 2 === side).length
  if (zeros(0) === zeros(1)) return undefined
  return zeros(1) > zeros(0) ? 'utf-16le' : 'utf-16be'
}
