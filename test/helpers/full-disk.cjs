// While the file in DISK_IS_FULL_IF is not empty, a write stops half-way with ENOSPC, as on a full disk.
const { readFileSync, promises } = require('node:fs')
const { syncBuiltinESMExports } = require('node:module')

const { writeFile } = promises
promises.writeFile = async (file, contents, options) => {
  if (readFileSync(process.env.DISK_IS_FULL_IF).length === 0) return writeFile(file, contents, options)
  const whole = Buffer.isBuffer(contents) ? contents : Buffer.from([...contents].join(''))
  await writeFile(file, whole.subarray(0, whole.length / 2), options)
  throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })
}
syncBuiltinESMExports()
