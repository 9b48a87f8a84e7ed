// The service puts one language's messages before the script.

import type { Language } from '../sentence.js'
import { speak } from '../sentence.js'

speak(Reflect.get(self, 'pageLanguage') as Language)
