import { readFileSync } from 'node:fs'
import { causeOf, OperatorError } from '../../util/errors.js'
import { decodeEditedFile } from '../../util/text.js'

/** Under this key: the names in .env that only Node reads, which it does before it runs any of our code. */
export const TOO_LATE = Symbol('too late')
const READ_BY_NODE =
  /^(NODE_(EXTRA_CA_CERTS|OPTIONS|TLS_REJECT_UNAUTHORIZED|USE_\w+)|SSL_CERT_(FILE|DIR)|UV_THREADPOOL_SIZE)$/

export type Environment = Readonly<Record<string, string | undefined> & { [TOO_LATE]?: string[] }>

/** The given variables, with those that are unset or empty filled in from a .env file. */
export function withEnvFile(variables: Environment, path = '.env'): Environment {
  // "docker run --env-file" keeps the quotation marks that every other reader of such a file removes.
  const given = Object.entries(variables)
    .map(([name, value = '']) => [name, value.trim().replace(/^(["'])(.*)\1$/s, '$2')])
    .filter(([, value]) => value?.trim())
  const inFile = parseEnvFile(readIfPresent(path))
  const tooLate = Object.keys(inFile).filter(
    (name) => READ_BY_NODE.test(name) && inFile[name] && !variables[name],
  )
  return { ...inFile, ...Object.fromEntries(given), ...(tooLate.length > 0 && { [TOO_LATE]: tooLate }) }
}

function readIfPresent(path: string): string {
  try {
    return decodeEditedFile(readFileSync(path))
  } catch (error) {
    if (causeOf(error) === 'ENOENT') return ''
    throw new OperatorError(`${path}: cannot be read (${causeOf(error)}). Make it a readable file.`)
  }
}

const ASSIGNMENT = /^\s*(?:export\s+)?([A-Za-z_][\w.-]*)\s*=(.*)$/s
const QUOTED = /^(["'])(.*?)\1[ \t]*(?:#[^\n]*)?$/s

// Node's own parser skips a line that it cannot read and cuts a password at "#". Here either would
// change who gets in without a word.
function parseEnvFile(text: string): Record<string, string> {
  const variables = new Map<string, string>()
  const lines = text.split('\n').entries()
  for (const [index, line] of lines) {
    if (/^\s*(#|$)/.test(line)) continue
    const [, name, rest = ''] = ASSIGNMENT.exec(line) ?? []
    if (!name) throw new OperatorError(`.env line ${index + 1}: is not NAME=value. Example: PORT=8098`)
    let value = rest.trim()
    if (/^["']/.test(value)) {
      while (!QUOTED.test(value)) {
        const next = lines.next()
        if (next.done) throw new OperatorError(`.env line ${index + 1}: the quote in ${name} is not closed.`)
        value += `\n${next.value[1]}`
      }
      variables.set(name, value.replace(QUOTED, '$2'))
    } else {
      variables.set(name, rest.replace(/\s#.*/s, '').trim())
    }
  }
  return Object.fromEntries(variables)
}
