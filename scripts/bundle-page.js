// Bundles the sign-in page into dist/web, with the licences of the libraries that go into it.
import { readFileSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'

const { metafile } = await build({
  entryPoints: ['main.ts', 'style.css', 'icon.svg', 'page.html'].map((name) => `src/web/${name}`),
  loader: { '.svg': 'copy', '.html': 'copy' },
  outdir: 'dist/web',
  chunkNames: '[name]',
  format: 'esm',
  target: 'es2022',
  bundle: true,
  splitting: true,
  minify: true,
  metafile: true,
})

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? [],
)
const notices = [...new Set(folders)].map(
  (folder) => `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(`${folder}/LICENSE`, 'utf8')}`,
)
writeFileSync('dist/web/licenses.txt', notices.join('\n\n'))
