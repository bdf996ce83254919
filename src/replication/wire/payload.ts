import type { ByteReader } from '../../codec/byte-reader.js';
import type { Catalog } from '../../codec/catalog.js';
import { enterObject, readBody } from '../../codec/decode.js';
import { badBytes, GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Dialect } from '../../codec/types.js';
import { isBuiltIn } from '../precision.js';
import {
  FIRST_INTERNAL_TYPE_TAG,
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

/** Runs a step on a peer's bytes. What it refuses is reported; anything else is our own bug. */
export function attempt(step: () => void, onRefusal: (error: GameStateError) => void): void {
  try {
    step();
  } catch (error) {
    if (!(error instanceof GameStateError)) throw error;
    onRefusal(error);
  }
}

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
  /** The removal that ended the last life of this object. */
  removal?: Dated;
  /** As its Rest record has it. */
  rest?: number;
}

export interface PayloadHandler {
  state(arrival: Arrival): void;
  removal(tag: Integer, id: Integer, stamp: Stamp): void;
  /** Told of each object, sound or not, before `state`: where it and its records start and end. */
  span?(start: number, end: number, stamp: Stamp): void;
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
  /** Given for what a delta gave, which is one object and its records. Anything more is refused. */
  delta?: Pick<Arrival, 'rest'>;
}

/** Whether a record belongs to the object before it. */
function isAnnex(tag: Integer): boolean {
  return tag === RecordTag.refinement || tag === RecordTag.teleport || tag === RecordTag.rebirth;
}

/** Reads a payload of ours, joining each object with its stamp and the records that follow it. */
export function readPayload(
  reader: ByteReader,
  { catalog, dialect, sentAt, stamp, delta }: PayloadContext,
  handler: PayloadHandler,
): void {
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

  // What a later release sends for its own use must not reach the game as `Unknown`.
  const isOfLaterRelease = (tag: Integer): boolean =>
    isInternalTypeTag(tag) && !catalog.byTag.has(tag);

  const visit = (tag: Integer, start: number): void => {
    if (span.end && isAnnex(tag)) span.end = reader.end;
    if (tag === RecordTag.refinement) return pending && applyRefinement(reader, pending.object);
    if (tag === RecordTag.teleport) {
      if (pending) pending.teleportedAt = pending.stamp.revision - readCount(reader);
      return;
    }
    if (tag === RecordTag.rebirth) {
      if (pending) pending.removal = readRebirth(reader, pending.stamp.time);
      return;
    }
    if (tag === RecordTag.rest) {
      if (pending) pending.rest = readCount(reader);
      return;
    }
    if (delta && (start > 0 || isRecordTag(tag))) {
      // A later release may add a record to a state.
      if (isRecordTag(tag) && start > 0) return;
      throw badBytes('malformed', start, 'one object from a delta', `tag ${tag}`);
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
      if (!isOfLaterRelease(removedTag))
        handler.removal(removedTag, reader.varuint(), currentStamp());
    } else if (isRecordTag(tag)) {
      handler.record(tag, reader, currentStamp);
    } else if (!isOfLaterRelease(tag)) {
      const bytes = reader.remaining;
      pending = {
        stamp: currentStamp(),
        object: readBody(reader, tag, catalog, dialect),
        bytes,
        teleportedAt: 0,
        rest: delta?.rest,
      };
      const layout = catalog.byTag.get(tag);
      if (layout && !isBuiltIn(layout)) restoreLengths(layout, pending.object);
      // A built-in type reads a shared object as one of its own.
      if (tag > FIRST_INTERNAL_TYPE_TAG) pending.object.type = layout?.name ?? 'Unknown';
    }
  };
  forEachObject(reader, visit, handler.refusal);
  deliver();
}
