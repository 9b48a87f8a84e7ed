// While the file in DISK_IS_FULL_IF is not empty, a write stops half-way with ENOSPC, as on a full disk.
const { readFileSync, promises } = require('node:fs')
const { syncBuiltinESMExports } = require('node:module')

const { open } = promises
promises.open = async (...args) => {
  const file = await open(...args)
  const writeFile = file.writeFile.bind(file)
  file.writeFile = async (contents) => {
    if (readFileSync(process.env.DISK_IS_FULL_IF).length === 0) return writeFile(contents)
    await writeFile(contents.slice(0, contents.length / 2))
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })
  }
  return file
}
syncBuiltinESMExports()
