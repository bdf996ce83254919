import type { ByteReader } from '../../codec/byte-reader.js';
import type { Catalog } from '../../codec/catalog.js';
import { enterObject, readBody } from '../../codec/decode.js';
import { badBytes, GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Dialect } from '../../codec/types.js';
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
import { applyRefinement } from './refinement.js';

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
  visit: (tag: Integer) => void,
  onRefusal: (error: GameStateError) => void,
): void {
  const payloadEnd = reader.end;
  attempt(() => {
    while (reader.at < payloadEnd) {
      const tag = enterObject(reader);
      const bodyEnd = reader.end;
      attempt(() => visit(tag), onRefusal);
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
}

export interface PayloadHandler {
  state(arrival: Arrival): void;
  removal(tag: Integer, id: Integer, stamp: Stamp): void;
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

/** Reads a payload of ours, joining each object with its stamp and the records that follow it. */
export function readPayload(
  reader: ByteReader,
  { catalog, dialect, sentAt, stamp }: PayloadContext,
  handler: PayloadHandler,
): void {
  // Not a plain variable, whose assignments below webpack's minifier wrongly drops.
  const inForce = { stamp };
  let pending: Arrival | undefined;
  const deliver = (): void => {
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

  const visit = (tag: Integer): void => {
    if (tag === RecordTag.refinement) return pending && applyRefinement(reader, pending.object);
    if (tag === RecordTag.teleport) {
      if (pending) pending.teleportedAt = pending.stamp.revision - readCount(reader);
      return;
    }
    if (tag === RecordTag.rebirth) {
      if (pending) pending.removal = readRebirth(reader, pending.stamp.time);
      return;
    }
    deliver();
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
      };
      // A built-in type reads a shared object as one of its own.
      if (tag > FIRST_INTERNAL_TYPE_TAG)
        pending.object.type = catalog.byTag.get(tag)?.name ?? 'Unknown';
    }
  };
  forEachObject(reader, visit, handler.refusal);
  deliver();
}
