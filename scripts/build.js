// Compiles src into dist. Types are checked by `npm run typecheck`, since tsc takes several times as long.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'
import ts from 'typescript'
import './bundle-page.js'

await build({
  entryPoints: readdirSync('src', { recursive: true })
    .filter((name) => /(?<!\.d)\.tsx?$/.test(name) && !/^pages.browser[/\\]/.test(name))
    .map((name) => `src/${name}`),
  outdir: 'dist',
  format: 'esm',
  target: 'node20.19',
})

const CLIENT = 'src/client/client.ts'
await build({ entryPoints: [CLIENT], outdir: 'dist/web', format: 'esm', target: 'es2020', minify: true })
writeFileSync('dist/client/client.d.ts', ts.transpileDeclaration(readFileSync(CLIENT, 'utf8'), {}).outputText)
