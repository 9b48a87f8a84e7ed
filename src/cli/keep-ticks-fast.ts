import { executionAsyncResource } from 'node:async_hooks'

// process.nextTick makes an object at each call. If a full garbage collection finds none of them alive, V8 forgets
// their shape, and makes them the slow way from then on. That cost check a fifth of its speed, so one is kept.
export const keptTicks: object[] = []
process.nextTick(() => keptTicks.push(executionAsyncResource()))
