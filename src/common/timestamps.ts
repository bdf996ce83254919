/** Times travel in tenths of a millisecond. */
export const TIMESTAMPS_PER_MS = 10;

export function toTimestamp(ms: number): number {
  return Math.round(ms * TIMESTAMPS_PER_MS);
}

/** The time in milliseconds that is nearest to `near` and has these low 32 bits. */
export function unwrapTimestamp(timestamp: number, near: number): number {
  const nearTimestamp = toTimestamp(near);
  return (nearTimestamp + ((timestamp - nearTimestamp) | 0)) / TIMESTAMPS_PER_MS;
}
