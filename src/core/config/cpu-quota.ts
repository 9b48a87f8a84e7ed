import { readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { dirname, join } from 'node:path'

/** The cores that this process may use, rounded up. Node 20 does not see a container's quota by itself. */
export function usableCores(root = '/', cores = availableParallelism()): number {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(join(root, ...path), 'utf8').trim()
    } catch {
      return ''
    }
  }
  // cgroup v1, then v2, where a parent's quota binds too. "max" and -1 mean none.
  const limits = [['quota', 'period'].map((part) => read(`sys/fs/cgroup/cpu/cpu.cfs_${part}_us`))]
  for (let group = /^0::(\/.*)$/m.exec(read('proc/self/cgroup'))?.[1] ?? '/'; ; group = dirname(group)) {
    limits.push(read('sys/fs/cgroup', group, 'cpu.max').split(' '))
    if (group === '/') break
  }
  const quotas = limits.map(([quota, period]) => Number(quota) / Number(period)).filter((quota) => quota > 0)
  return Math.ceil(Math.min(cores, ...quotas))
}
