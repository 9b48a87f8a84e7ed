// Bundles the sign-in page into dist/web, with the licences of the libraries that go into it, and writes the messages.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'

import { allKeys, leaveGaps } from './gather-messages.js'

const keys = allKeys()
const options = {
  outdir: 'dist/web',
  format: 'esm',
  target: 'es2022',
  bundle: true,
  minify: true,
  plugins: [leaveGaps(keys)],
}
rmSync(options.outdir, { recursive: true, force: true })
// Apart, since the server's pages have them inline.
await build({ ...options, entryPoints: ['src/pages/browser/site.ts', 'src/pages/browser/confirm.ts'] })
const { metafile } = await build({
  ...options,
  entryPoints: ['main.tsx', 'style.css', 'site.css', 'icon.svg'].map((name) => `src/pages/browser/${name}`),
  loader: { '.svg': 'copy' },
  // No hashes in names: during an upgrade, one replica serves the page and another its scripts.
  chunkNames: '[name]',
  // Preact's own h() makes a smaller script than its JSX runtime does.
  inject: ['preact'],
  tsconfigRaw: { compilerOptions: { jsx: 'react', jsxFactory: 'h', jsxFragmentFactory: 'Fragment' } },
  splitting: true,
  metafile: true,
})

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? [],
)
const notices = [...new Set(folders)].map(
  (folder) => `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(`${folder}/LICENSE`, 'utf8')}`,
)
writeFileSync('dist/web/licenses.txt', notices.join('\n\n'))

cpSync('src/pages/languages/messages', 'dist/pages/languages/messages', { recursive: true })
writeFileSync('dist/pages/languages/messages/catalogue.json', JSON.stringify(keys))
