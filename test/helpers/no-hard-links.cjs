// Makes link() fail as it does on a mount without hard links.
require('node:fs/promises').link = async () => {
  throw Object.assign(new Error('operation not permitted'), { code: 'EPERM', syscall: 'link' })
}
require('node:module').syncBuiltinESMExports()
