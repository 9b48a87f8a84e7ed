/** Milliseconds since 1970, like Date.now. Passed in, so that tests can set the time. */
export type Clock = () => number

export function toSeconds(milliseconds: number): number {
  return Math.floor(milliseconds / 1000)
}
