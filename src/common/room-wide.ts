// In a large room a player receives the state of only a few others. From the rest it gets a second,
// smaller stream, which is room-wide: their presence, their messages and their part of a shared
// world. That stream is sent blind, since its sender may have left its receivers out in turn.

import type { Catalog } from '../codec/catalog.js';
import type { TagFilter } from './identity.js';
import { isInternal, TICK_MARK } from './internal-types.js';

/** The objects of a room-wide stream: a shared world's, and those of the types that the game names. */
export function roomWideFilter({ layouts }: Catalog, types: readonly string[]): TagFilter {
  const isRoomWide = (name: string): boolean =>
    isInternal(name) ? name !== TICK_MARK.name : types.includes(name);
  const tags = new Set<unknown>(layouts.flatMap(({ name, tag }) => (isRoomWide(name) ? tag : [])));
  return (tag) => tags.has(tag);
}
