import type { Placed, Queues } from '../store.js'
import type { RedisConnection } from './connection.js'

/** Each queue is a sorted set. A member is its place, a space and its text, so that equal texts stay apart. */
export function queuesIn(redis: RedisConnection, prefix: string): Queues {
  return {
    append: (name, texts, cap, life) =>
      redis.run('appendToQueue', [prefix + name, `${prefix}${name}:last`], cap, life, ...texts),
    async read(after, count) {
      const keys = Object.keys(after).map((name) => prefix + name)
      const found = await redis.run<[number, string[]][]>('readQueues', keys, count, ...Object.values(after))
      return found.map(([size, members]) => ({ size, items: members.map(toPlaced) }))
    },
    remove: (name, places) => redis.run('removeFromQueue', [prefix + name], ...places),
  }
}

function toPlaced(member: string): Placed {
  const space = member.indexOf(' ')
  return { place: Number(member.slice(0, space)), text: member.slice(space + 1) }
}
