// One time would not say what a player saw: each object plays on a timeline of its own, and is drawn
// across the states that were lost. So a sight names, for each object, the two states that it was
// drawn between. Most objects agree, and the first glimpse stands for all that are not named.
//
//   glimpse   u32 to | VarUInt to - from | u8 part | u8 bend        times in 0.1 ms
//   sight     glimpse | ( glimpse | VarUInt tag | VarUInt count | VarUInt id... )...
//
// A glimpse with a count of 0, which release 1.1 skips, dates the sight: `from` is the newest time that
// the player had heard from the host, and `to` is the host's time at the capture.

import { ByteReader } from '../codec/byte-reader.js';
import { ByteWriter } from '../codec/byte-writer.js';
import type { Integer } from '../codec/integer.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Gap } from '../motion/gap.js';
import type { Entity } from '../motion/entity.js';
import { lastDrawnOf, type Drawn } from '../motion/cursor.js';
import { BENT } from '../motion/state-header.js';
import type { Track } from '../motion/track.js';
import { keyOf } from '../common/identity.js';
import { SHARED_TAG_OFFSET } from '../common/internal-types.js';
import { TIMESTAMPS_PER_MS, toTimestamp, unwrapTimestamp } from '../common/timestamps.js';
import type { Session, Unwrapped } from '../session/session.js';
import { hostIdOf, type HostOptions } from './host.js';
import type { SessionCore } from '../session/core.js';

/** Objects that do not fit are taken to agree with the rest. It leaves room in a packet for other inputs. */
const MAX_SIGHT_BYTES = 400;
const HEADING_BYTES = 30;
const MAX_ID_BYTES = 9;
/** An object that was last sampled longer ago than this is not being drawn that way. */
const STALE_MS = 500;
/** Objects that have not changed for this long share a glimpse. */
const RESTING_MS = 1000;

/** A bend is sent in steps of this, so that objects on like curves share a glimpse. */
const BEND_STEP = 1 / 8;

/** An object was drawn `part` of the way between its states of two times. */
export interface Glimpse {
  from: number;
  to: number;
  part: number;
  /**
   * It was `bend * part * (1 - part)` times their distance off the straight line. Where the two
   * times are the same, any bend says that this is a guess for that time, and not a state.
   */
  bend: number;
}

interface Group {
  glimpse: Glimpse;
  tag: number;
  ids: Integer[];
}

export interface Sight {
  /** Absent if the player saw nothing of ours. */
  usual?: Glimpse;
  /** By key. */
  named: Map<string, Glimpse>;
  /** On the host's clock: the newest that the player had heard, and the capture. Release 1.1 does not say. */
  times?: { heardAt: number; capturedAt: number };
}

/**
 * Says what we last drew of the host's objects, for its `Rewind`. Put it in a `'blob'` field of the
 * input or the message that fires. It takes up to 400 bytes, and mostly under 30.
 */
export function captureSight<D extends TypeDefinition = never>(
  game: Session<D> | Unwrapped<D>,
  options: HostOptions = {},
): Uint8Array {
  const session = game as unknown as SessionCore;
  const host = session.peersById.get(hostIdOf(session, options));
  const now = session.now();
  const seen = [host?.own, host?.shared].flatMap((playback, isShared) =>
    (playback?.all ?? []).flatMap((entity) => {
      const glimpse = glimpseOf(entity, now);
      const tag = entity.layout.tag + isShared * SHARED_TAG_OFFSET;
      return glimpse ? { glimpse, tag, id: entity.id } : [];
    }),
  );
  const restedAt = seen.reduce((time, { glimpse }) => Math.max(time, glimpse.to), 0) - RESTING_MS;
  const resting = { from: restedAt, to: restedAt, part: 0, bend: 0 };
  const groups = new Map<string, Group>();
  for (const { glimpse: own, tag, id } of seen) {
    const glimpse = own.to <= restedAt ? resting : own;
    const key = `${tag} ${writeGlimpse(new ByteWriter(), glimpse).toBytes().join()}`;
    if (!groups.get(key)?.ids.push(id)) groups.set(key, { glimpse, tag, ids: [id] });
  }
  const rank = ({ glimpse, ids }: Group): number => (glimpse === resting ? 0 : ids.length);
  const [usual, ...others] = [...groups.values()].sort((a, b) => rank(b) - rank(a));
  if (!host || !usual) return new Uint8Array();
  const to = Math.max(host.reached, now - host.clockOffsetMs);
  const times = { from: Number.isFinite(host.reached) ? host.reached : to, to, part: 0, bend: 0 };
  return writeSight(usual.glimpse, times, others);
}

/** Throws `truncated` or `malformed`. Times are taken to be those nearest to `now`. */
export function readSight(bytes: Uint8Array, now: number): Sight {
  const reader = new ByteReader(bytes.subarray(0, MAX_SIGHT_BYTES));
  const usual = reader.remaining ? readGlimpse(reader, now) : undefined;
  const named = new Map<string, Glimpse>();
  let times: Sight['times'];
  while (reader.remaining) {
    const glimpse = readGlimpse(reader, now);
    const tag = reader.varuint();
    let count = reader.count(1);
    if (!count) times = { heardAt: glimpse.from, capturedAt: glimpse.to };
    for (; count > 0; count--) named.set(keyOf(tag, reader.varuint()), glimpse);
  }
  return { usual, named, times };
}

/** What is not being sampled is taken to be drawn at its newest state, as from events or `get`. */
function glimpseOf(latest: Entity, now: number): Glimpse | undefined {
  let entity = latest;
  while (entity.before && lastDrawnOf(entity.before).at > lastDrawnOf(entity).at)
    entity = entity.before;
  const drawn = lastDrawnOf(entity);
  if (now - drawn.at < STALE_MS) return { ...drawn, bend: bendOf(entity, drawn) };
  const time = latest.newest.time;
  const isNew =
    now - latest.headerAt(0).receivedAt < STALE_MS && latest.headerAt(0).time === latest.bornAt;
  if (latest.removedAt < Infinity || isNew) return undefined;
  return { from: time, to: time, part: 0, bend: 0 };
}

function bendOf(track: Track, { way, to }: Drawn): number {
  if (way !== 'bent') return Number(way === 'guessed');
  let index = 0;
  while (index < track.length && track.headerAt(index).time !== to) index++;
  if (index < 1 || index === track.length) return 0;
  const { numbers, bendsAt } = track.slab;
  const { flags, changes } = track.headerAt(index);
  const bends = track.fields.flatMap(({ mayBend, at, bit }) => {
    const start = track.rowAt(index) + bendsAt + track.bendOffsetOf(index, at);
    const isBent = mayBend && flags & BENT && changes & bit;
    return isBent ? numbers.slice(start, start + track.countOf(index, at)) : [];
  });
  const gap = new Gap(track.layout, track.objectAt(index), track.objectAt(index - 1));
  return Math.sqrt(bends.reduce((sum, each) => sum + each * each, 0)) / (gap.length || 1);
}

function writeSight(usual: Glimpse, times: Glimpse, others: Group[]): Uint8Array {
  const writer = writeGlimpse(new ByteWriter(), usual);
  writeGlimpse(writer, times).varuint(0).varuint(0);
  for (const { glimpse, tag, ids } of others) {
    const end = MAX_SIGHT_BYTES - HEADING_BYTES - MAX_ID_BYTES - writer.at;
    const names = new ByteWriter();
    let count = 0;
    while (count < ids.length && names.at <= end) names.varuint(ids[count++]!);
    if (count) writeGlimpse(writer, glimpse).varuint(tag).varuint(count).bytes(names.toBytes());
  }
  return writer.toBytes();
}

function writeGlimpse(writer: ByteWriter, { from, to, part, bend }: Glimpse): ByteWriter {
  return writer
    .u32(toTimestamp(to) >>> 0)
    .varuint(toTimestamp(to) - toTimestamp(from))
    .u8(Math.round(0xff * part))
    .u8(Math.min(0xff, Math.round(bend / BEND_STEP)));
}

function readGlimpse(reader: ByteReader, now: number): Glimpse {
  const to = unwrapTimestamp(reader.u32(), now);
  const from = to - Number(reader.varuint()) / TIMESTAMPS_PER_MS;
  return { from, to, part: reader.u8() / 0xff, bend: reader.u8() * BEND_STEP };
}
