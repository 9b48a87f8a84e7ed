// Compiles src into dist. Types are checked by `npm run typecheck`, since tsc takes several times as long.
import { readdirSync } from 'node:fs'
import { build } from 'esbuild'
import './bundle-page.js'

await build({
  entryPoints: readdirSync('src', { recursive: true })
    .filter((name) => /(?<!\.d)\.tsx?$/.test(name) && !/^pages.browser[/\\]/.test(name))
    .map((name) => `src/${name}`),
  outdir: 'dist',
  format: 'esm',
  target: 'node20.19',
})
