import { ByteReader } from '../../codec/byte-reader.js';
import { FIRST_COME_TAG, FIRST_INTERNAL_TYPE_TAG, type Catalog } from '../../codec/catalog.js';
import { enterObject, readBody } from '../../codec/decode.js';
import { attempt, badBytes, GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Dialect } from '../../codec/types.js';
import { isBuiltIn } from '../../common/precision.js';
import {
  isInternalTypeTag,
  isRecordTag,
  readCount,
  readRebirth,
  readStamp,
  RecordTag,
  type Dated,
  type Stamp,
} from './records.js';
import { applyRefinement, restoreLengths } from './refinement.js';

/** Visits each object with the reader narrowed to its body. A bad body costs only itself. */
export function forEachObject(
  reader: ByteReader,
  visit: (tag: Integer, start: number) => void,
  onRefusal: (error: GameStateError) => void,
): void {
  const payloadEnd = reader.end;
  attempt(() => {
    while (reader.at < payloadEnd) {
      const start = reader.at;
      const tag = enterObject(reader);
      const bodyEnd = reader.end;
      attempt(() => visit(tag, start), onRefusal);
      reader.at = bodyEnd;
      reader.end = payloadEnd;
    }
  }, onRefusal);
}

/** A state as it came off the wire. */
export interface Arrival {
  object: AnyObject;
  stamp: Stamp;
  /** Its encoded size. */
  bytes: number;
  /** The revision at which it last teleported, or 0. */
  teleportedAt: number;
  /** The removal that ended the last generation of this object. */
  removal?: Dated;
  /** As its Rest record has it. */
  rest?: number;
}

export interface PayloadHandler {
  state(arrival: Arrival): void;
  removal(tag: Integer, id: Integer, stamp: Stamp): void;
  /** Told of each object, sound or not, before `state`: where it and its records start and end. */
  span?(start: number, end: number, stamp: Stamp): void;
  /** Asked before each object is read. By default all are. */
  takes?(tag: Integer): boolean;
  /** The body of a shared object's state could not be read. `refusal` is told why. */
  unreadable?(tag: Integer, id: Integer, stamp: Stamp): void;
  /** Any other record, with the reader narrowed to its body. `stamp` throws if none is in force. */
  record(tag: Integer, reader: ByteReader, stamp: () => Stamp): void;
  refusal(error: GameStateError): void;
}

export interface PayloadContext {
  catalog: Catalog;
  dialect: Dialect;
  /** The time that ages count back from. */
  sentAt: number;
  /** For a payload inside a record, the stamp that was in force there. */
  stamp?: Stamp;
}

type Types = Pick<PayloadContext, 'catalog' | 'dialect'>;

/** What a later release sends for its own use must not reach the game as `Unknown`. */
function isOfLaterRelease(tag: Integer, catalog: Catalog): boolean {
  return isInternalTypeTag(tag) && !catalog.byTag.has(tag);
}

/** Whether a record belongs to the object before it. */
function isAnnex(tag: Integer): boolean {
  const { refinement, teleport, rebirth, rest } = RecordTag;
  return tag === refinement || tag === teleport || tag === rebirth || tag === rest;
}

function readAnnex(tag: Integer, reader: ByteReader, arrival: Arrival): void {
  if (tag === RecordTag.refinement) applyRefinement(reader, arrival.object);
  else if (tag === RecordTag.teleport)
    arrival.teleportedAt = arrival.stamp.revision - readCount(reader);
  else if (tag === RecordTag.rebirth) arrival.removal = readRebirth(reader, arrival.stamp.time);
  else if (tag === RecordTag.rest) arrival.rest = readCount(reader);
}

function readArrival(
  tag: Integer,
  reader: ByteReader,
  { catalog, dialect }: Types,
  stamp: Stamp,
  handler: Pick<PayloadHandler, 'unreadable'>,
): Arrival {
  const { at, remaining: bytes } = reader;
  let object: AnyObject;
  try {
    object = readBody(reader, tag, catalog, dialect);
  } catch (error) {
    if (catalog.byTag.get(tag)?.base) {
      reader.at = at;
      handler.unreadable?.(tag, reader.varuint(), stamp);
    }
    throw error;
  }
  // Only the tags of a game's own types, and of shared objects, are this high.
  const layout = tag >= FIRST_COME_TAG ? catalog.byTag.get(tag) : undefined;
  if (layout && !isBuiltIn(layout)) restoreLengths(layout, object);
  // A built-in type reads a shared object as one of its own.
  if (tag > FIRST_INTERNAL_TYPE_TAG) object.type = layout?.name ?? 'Unknown';
  return { object, stamp, bytes, teleportedAt: 0, rest: undefined };
}

/** Reads what a delta or a patch gave: one object and its records. Anything else in it is skipped. */
export function readRebuilt(
  bytes: Uint8Array,
  types: Types,
  stamp: Stamp,
  handler: Required<Pick<PayloadHandler, 'takes' | 'unreadable'>>,
): Arrival | undefined {
  const reader = new ByteReader(bytes);
  const tag = enterObject(reader);
  if (isRecordTag(tag) || isOfLaterRelease(tag, types.catalog) || !handler.takes(tag))
    return undefined;
  let { end } = reader;
  const arrival = readArrival(tag, reader, types, stamp, handler);
  while (end < bytes.length) {
    reader.at = end;
    reader.end = bytes.length;
    const record = enterObject(reader);
    end = reader.end;
    readAnnex(record, reader, arrival);
  }
  return arrival;
}

/** Reads a payload of ours, joining each object with its stamp and the records that follow it. */
export function readPayload(
  reader: ByteReader,
  context: PayloadContext,
  handler: PayloadHandler,
): void {
  const { catalog, sentAt, stamp } = context;
  // Not a plain variable, whose assignments below webpack's minifier wrongly drops.
  const inForce = { stamp };
  let pending: Arrival | undefined;
  const span = { start: 0, end: 0 };
  const deliver = (): void => {
    const { start, end } = span;
    span.end = 0;
    if (end && inForce.stamp) handler.span?.(start, end, inForce.stamp);
    const arrival = pending;
    pending = undefined;
    if (arrival) attempt(() => handler.state(arrival), handler.refusal);
  };
  const currentStamp = (): Stamp => {
    const { stamp } = inForce;
    if (!stamp) throw badBytes('malformed', reader.at, 'a stamp before an object', 'none');
    return stamp;
  };

  const visit = (tag: Integer, start: number): void => {
    if (isAnnex(tag)) {
      if (span.end && tag !== RecordTag.rest) span.end = reader.end;
      return pending && readAnnex(tag, reader, pending);
    }
    deliver();
    if (!isRecordTag(tag)) {
      span.start = start;
      span.end = reader.end;
    }
    if (tag === RecordTag.stamp) {
      // A stamp that does not parse must not leave the one before it in force.
      inForce.stamp = undefined;
      inForce.stamp = readStamp(reader, sentAt);
    } else if (tag === RecordTag.removal) {
      const removedTag = reader.varuint();
      if (!isOfLaterRelease(removedTag, catalog))
        handler.removal(removedTag, reader.varuint(), currentStamp());
    } else if (isRecordTag(tag)) {
      handler.record(tag, reader, currentStamp);
    } else if (!isOfLaterRelease(tag, catalog) && (handler.takes?.(tag) ?? true)) {
      pending = readArrival(tag, reader, context, currentStamp(), handler);
    }
  };
  forEachObject(reader, visit, handler.refusal);
  deliver();
}
