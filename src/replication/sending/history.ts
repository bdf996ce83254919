// The earlier states that travel with an input, so that a lost packet or two skips none.

import type { AnyObject, Layout } from '../../codec/layout.js';
import type { Stamp } from '../wire/records.js';

/** An earlier state is repeated for this long after it was replaced. */
const HISTORY_MS = 2000;
const HISTORY_BYTES = 900;
const STAMP_BYTES = 12;

interface State extends Stamp {
  bytes: Uint8Array;
  /** A discrete field differs from the state before. */
  switched?: boolean;
}

export interface PastState extends State {
  replacedAt: number;
}

export function switchesOf(layout: Layout, object: AnyObject): string {
  const discrete = layout.fields.filter(
    ({ shape, fallback }) => !fallback && ['integer', 'boolean', 'enum'].includes(shape.form),
  );
  return discrete.map(({ name }) => object[name]).join();
}

/** Keeps the last `count` states, and as many before them at which a discrete field changed. */
export function extendHistory(
  previous: State & { earlier?: readonly PastState[] },
  next: State,
  count: number,
): PastState[] {
  const { revision, time, bytes, switched = true } = previous;
  const past = [
    ...(previous.earlier ?? []),
    { revision, time, bytes, logged: true, replacedAt: next.time, switched },
  ];
  let room = HISTORY_BYTES - next.bytes.length;
  const kept: PastState[] = [];
  for (const entry of past.reverse()) {
    if (kept.length >= 2 * count || next.time - entry.replacedAt > HISTORY_MS) break;
    if (kept.length >= count && !entry.switched) continue;
    if ((room -= entry.bytes.length + STAMP_BYTES) < 0) break;
    kept.unshift(entry);
  }
  return kept;
}
