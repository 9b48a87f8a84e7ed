// Repeats a Dockerfile's own lines in scratch folders, one for each stage, with no Docker engine.
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { BASE_ENV, mustRun, scratch, which } from './system.js'

/** The id of the image's user "node". Only root can become it. */
const USER =
  process.getuid() === 0 ? { uid: 1000, gid: 1000 } : { uid: process.getuid(), gid: process.getgid() }

/** Gives the last stage. */
export async function replayDockerfile(t, context) {
  applyDockerignore(context)
  const text = readFileSync(join(context, 'Dockerfile'), 'utf8').replaceAll('\\\n', ' ')
  const stages = {}
  const nodes = {}
  let stage
  for (const [, instruction, rest] of text.matchAll(/^([A-Z]+) +(.*)$/gm)) {
    const words = rest.trim().split(/ +/)
    if (instruction === 'FROM') {
      const major = /^node:(\d+)/.exec(words[0])[1]
      nodes[major] ??= folderWithNode(t, major)
      stage = { root: openFolder(t), env: { PATH: `${nodes[major]}:${BASE_ENV.PATH}` } }
      if (words[1] === 'AS') stages[words[2]] = stage
    } else if (instruction === 'WORKDIR') {
      stage.cwd = join(stage.root, rest)
      mkdirSync(stage.cwd, { recursive: true })
    } else if (instruction === 'COPY') {
      const from = stages[/^--from=(.*)/.exec(words[0])?.[1]]
      copy(from?.root ?? context, words.slice(from ? 1 : 0, -1), stage.cwd, words.at(-1))
    } else if (instruction === 'RUN') {
      // The image's cache is its own; this machine's must stay.
      const command = rest
        .replace('node:node', `${USER.uid}:${USER.gid}`)
        .replace('npm cache clean --force', 'true')
      await mustRun(t, 'sh', ['-c', command], {
        cwd: stage.cwd,
        env: { ...stage.env, npm_config_prefer_offline: 'true' },
      })
    } else if (instruction === 'ENV') {
      for (const [name, value] of words.map((word) => word.split('='))) {
        stage.env[name] = value.replace(/^\//, `${stage.root}/`).replace('$PATH', stage.env.PATH)
      }
    } else if (instruction === 'USER') {
      stage.user = rest === 'node' ? USER : undefined
    } else if (['CMD', 'HEALTHCHECK', 'VOLUME'].includes(instruction)) {
      stage[instruction] = JSON.parse(rest.slice(rest.indexOf('[')))
    } else if (instruction !== 'EXPOSE') {
      throw new Error(`This replay does not know ${instruction}.`)
    }
  }
  return stage
}

function openFolder(t) {
  const folder = scratch(t)
  chmodSync(folder, 0o755)
  return folder
}

function folderWithNode(t, major) {
  const folder = openFolder(t)
  symlinkSync(which(`node${major}`), join(folder, 'node'))
  return folder
}

function applyDockerignore(context) {
  const rules = readFileSync(join(context, '.dockerignore'), 'utf8').match(/^[^#\n].*/gm)
  if (rules[0] !== '*') throw new Error('This replay expects .dockerignore to be an allow list.')
  for (const name of readdirSync(context)) {
    if (name !== 'Dockerfile' && !rules.includes(`!${name}`)) rmSync(join(context, name), { recursive: true })
  }
}

function copy(from, sources, cwd, target) {
  for (const source of sources.map((name) => join(from, name))) {
    const intoFolder = target.endsWith('/') && !statSync(source).isDirectory()
    const path = join(cwd, target, intoFolder ? basename(source) : '')
    mkdirSync(dirname(path), { recursive: true })
    cpSync(source, path, { recursive: true, verbatimSymlinks: true })
  }
}
