import type { AnyObject } from '../codec/layout.js';

/** It did not travel here from the state before. */
export const JUMPED = 1;
/** Its sender said so. */
export const TELEPORTED = 2;
/** It was in motion since the state before, so the two give a rate. */
export const FLOWING = 4;
/** Its scale changes sign on its way through zero, and not by a flip. */
export const CROSSES_ZERO = 8;
/** Each of its changes that may bend has bends. */
export const BENT = 16;
/** It is flowing, and not where the state before was. */
export const MOVED = 32;

const NO_SPANS: readonly number[] = [];

/**
 * All of a received state but its numbers: when it is drawn, and how. Objects that arrive together
 * mostly agree in all of this, and then share one header, which is not changed any more.
 *
 * Times are on the sender's clock, except `receivedAt`.
 */
export class StateHeader {
  /** As it was stamped. */
  time = 0.5;
  /** When playback reaches it. */
  drawnAt = 0.5;
  /** When playback leaves the state before for this one, and the same on the timeline of `sampleAll`. */
  leftAt = 0.5;
  commonLeftAt = 0.5;
  receivedAt = 0.5;
  /** A bit for each interpolated field that differs from the state before. */
  changes = 0;
  flags = 0;
  /** The state itself, if numbers cannot say all of it. */
  object: AnyObject | undefined = undefined;
  /** By field, where an interpolated list starts among its numbers, and then where it ends. */
  spans = NO_SPANS;
}

let last = /* @__PURE__ */ new StateHeader();
let spare: StateHeader | undefined;

/** A header to fill in. */
export function takeHeader(): StateHeader {
  const header = spare ?? new StateHeader();
  spare = undefined;
  return header;
}

/** The header to keep in place of one that is complete. */
export function shareHeader(header: StateHeader): StateHeader {
  if (header.object) return header;
  const isSame =
    header.time === last.time &&
    header.receivedAt === last.receivedAt &&
    header.drawnAt === last.drawnAt &&
    header.leftAt === last.leftAt &&
    header.commonLeftAt === last.commonLeftAt &&
    header.changes === last.changes &&
    header.flags === last.flags;
  if (isSame) spare = header;
  else last = header;
  return last;
}
