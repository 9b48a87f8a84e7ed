import { distance } from 'fastest-levenshtein'
import type { Environment } from '../core/config/environment.js'

const sortedLetters = (name: string): string => [...name].sort().join('')

/** A short name allows no slip but its case or order: HOME is not HOST. */
function isNearly(name: string, setting: string): boolean {
  const normal = name.toUpperCase().replace(/[.-]/g, '_')
  const slips = setting.length >= 10 ? 2 : Number(setting.length >= 7)
  return distance(normal, setting) <= slips || sortedLetters(normal) === sortedLetters(setting)
}

export interface NearMiss {
  name: string
  value: string
  setting: string
}

/** Each variable that is nearly a setting which is unset. Other apps' variables are here too. */
export function nearMisses(environment: Environment, settings: readonly string[]): NearMiss[] {
  const isSet = (name: string): boolean => Boolean(environment[name]?.trim())
  const set = settings.filter(isSet)
  const unset = settings.filter((name) => !set.includes(name) && !set.includes(`${name}_FILE`))
  return Object.keys(environment)
    .filter((name) => isSet(name) && !settings.includes(name))
    .flatMap((name) =>
      unset
        .filter((setting) => isNearly(name, setting))
        .map((setting) => ({ name, value: environment[name]?.trim() ?? '', setting })),
    )
}

export function nearMissWarning({ name, setting }: NearMiss): string {
  return `${name} is not a setting, and ${setting} is unset. If you meant ${setting}, correct the name.`
}
