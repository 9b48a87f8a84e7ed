import type { Words } from './sentence.js'
import { joined, t, tCount } from './sentence.js'

export function aboutWaiting(seconds: number): Words {
  return joined(
    t('There have been too many attempts.'),
    tCount(seconds, 'Wait {count} second, then try again.', 'Wait {count} seconds, then try again.'),
  )
}
