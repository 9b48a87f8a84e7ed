/** Milliseconds since 1970, like Date.now. Passed in, so that tests can set the time. */
export type Clock = () => number

export function toSeconds(milliseconds: number): number {
  return Math.floor(milliseconds / 1000)
}

export function toIsoSeconds(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/\.\d+/, '')
}
