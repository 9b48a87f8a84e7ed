import type { Placed, Queues } from '../store.js'
import type { RedisConnection } from './connection.js'

/** Each queue is a sorted set. A member is its place, a space and its text, so that equal texts stay apart. */
export function queuesIn(redis: RedisConnection, prefix: string): Queues {
  const keysOf = (name: string): string[] => ['', ':last', ':since'].map((suffix) => prefix + name + suffix)
  return {
    append: async (name, texts, life) =>
      Number(await redis.run('appendToQueue', keysOf(name), life, ...texts)),
    async read(name, after, count) {
      const [size, last, since, members] = await redis.run<[number, string, string, string[]]>(
        'readQueue',
        keysOf(name),
        after,
        count,
      )
      return { size, since: Number(since), last: Number(last), items: members.map(toPlaced) }
    },
    remove: (name, places) => redis.run('removeFromQueue', [prefix + name], ...places),
  }
}

function toPlaced(member: string): Placed {
  const space = member.indexOf(' ')
  return { place: Number(member.slice(0, space)), text: member.slice(space + 1) }
}
