import { toTimestamp } from '../common/timestamps.js';
import type { PeerState } from './peer.js';
import type { Timeline } from './timeline.js';

/**
 * What we know of a peer's inputs for one tick: all of them, not all yet, or not all and no more
 * will come.
 */
export type Standing = 'exact' | 'pending' | 'lost';

/** `passed` is the time up to which a peer of release 1.0 has vouched for its inputs. */
export function standingOf(
  { tickMark, reached, inputCoverage, inputsDroppedUntil }: PeerState,
  { timeline, passed }: { timeline: Timeline; passed: number },
  tick: number,
): Standing {
  const tickOf = (time: number): number => timeline.tickOf(toTimestamp(time));
  if (tick <= tickOf(inputsDroppedUntil) || tick <= timeline.tickOf(timeline.droppedBefore))
    return 'lost';
  if (inputCoverage && (tickMark || tick < tickOf(inputCoverage.markedUntil))) {
    const { spans, finalBefore } = inputCoverage;
    if (spans.some(([from, until]) => tickOf(from) < tick && tick < tickOf(until))) return 'exact';
    return tick <= tickOf(finalBefore) ? 'lost' : 'pending';
  }
  // A peer with no collector vouches for nothing, so its packets' times must do.
  return tick < tickOf(tickMark ? passed : reached) ? 'exact' : 'pending';
}
