// A newer peer's type may have fields and enum values that ours lacks. A shared object passes through
// older hands, so what they cannot read stays on its states, out of the game's sight, and is written back.

import type { AnyObject } from './layout.js';

export interface Unread {
  /** The rest of the body, after our last field. */
  tail: Uint8Array;
  /** By field, the index of an enum value that we lack. */
  indexes: Record<string, number>;
}

const UNREAD = /* @__PURE__ */ Symbol();

export function unreadOf(object: AnyObject): Unread | undefined {
  return (object as { [UNREAD]?: Unread })[UNREAD];
}

export function setUnread(object: AnyObject, unread: Unread | undefined): AnyObject {
  return unread ? Object.defineProperty(object, UNREAD, { value: unread, writable: true }) : object;
}

/** Gives a new state what was unread in the one before, but for the enums that it has changed. */
export function keepUnread(state: AnyObject, before: AnyObject | undefined): AnyObject {
  const unread = before && unreadOf(before);
  if (!unread) return state;
  const kept = Object.entries(unread.indexes).filter(([name]) => state[name] === before[name]);
  return setUnread(state, { tail: unread.tail, indexes: Object.fromEntries(kept) });
}
