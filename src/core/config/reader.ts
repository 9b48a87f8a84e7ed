import { readFileSync } from 'node:fs'
import { causeOf, OperatorError } from '../../util/errors.js'
import { decodeEditedFile } from '../../util/text.js'
import type { Environment } from './environment.js'
import type { Parser } from './values.js'

/** Reads settings one by one and collects what is wrong, so that one start reports all of it. */
export class SettingsReader {
  readonly #problems: string[] = []
  readonly warnings: string[] = []
  /** Every setting that has been asked for. */
  readonly names = new Set<string>()

  /** What each setting came to. */
  readonly values = new Map<string, unknown>()

  constructor(private readonly environment: Environment) {}

  optional<T>(name: string, parse: Parser<T>, example: string): T | undefined {
    return this.#note(name, this.#parse(name, this.#text(name), parse, example))
  }

  withDefault<T>(name: string, parse: Parser<T>, fallback: string, example = fallback): T {
    return this.#note(name, this.optional(name, parse, example) ?? parse(fallback))
  }

  /** Like optional, but NAME_FILE may name a file that holds the value. */
  secret<T>(name: string, parse: Parser<T>, example: string): T | undefined {
    const fileSetting = `${name}_FILE`
    const path = this.#text(fileSetting)
    if (!path) return this.optional(name, parse, example)
    const readFile = (): T => {
      if (this.#text(name)) throw new Error(`is set together with ${name}. Set only one`)
      return parse(readSecretFile(path))
    }
    return this.#note(name, this.#parse(fileSetting, path, readFile, `/run/secrets/${name.toLowerCase()}`))
  }

  isSet(name: string): boolean {
    return this.#text(name) !== undefined
  }

  /** Kubernetes sets NAME_PORT=tcp://... for each Service in the namespace. */
  isServiceLink(name: string): boolean {
    if (!/^(tcp|udp|sctp):\/\//.test(this.#text(name) ?? '')) return false
    this.warnings.push(
      `${name} is ignored: it is a URL, such as Kubernetes sets for a Service of that name. To use it, set a port number.`,
    )
    return true
  }

  problem(name: string, fault: string, example: string): void {
    this.#problems.push(`${name}: ${fault}. Example: ${name}=${example}`)
  }

  throwProblems(): void {
    if (this.#problems.length > 0) throw new OperatorError(this.#problems.join('\n'))
  }

  #note<T>(name: string, value: T): T {
    this.values.set(name, value)
    return value
  }

  #text(name: string): string | undefined {
    this.names.add(name)
    return this.environment[name]?.trim() || undefined
  }

  #parse<T>(name: string, text: string | undefined, parse: Parser<T>, example: string): T | undefined {
    try {
      return text === undefined ? undefined : parse(text)
    } catch (error) {
      const isCommand = text?.startsWith('$(')
      this.problem(
        name,
        isCommand ? 'is a shell command, which .env does not run' : (error as Error).message,
        example,
      )
      return undefined
    }
  }
}

function readSecretFile(path: string): string {
  let text: string
  try {
    text = decodeEditedFile(readFileSync(path)).trim()
  } catch (error) {
    throw new Error(`names a file that cannot be read (${causeOf(error)})`)
  }
  // Taking this as "unset" would quietly fall back to the memory store or to a new signing key.
  if (!text) throw new Error('names an empty file')
  return text
}
