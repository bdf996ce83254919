import { ByteReader } from '../codec/byte-reader.js';
import type { Catalog } from '../codec/catalog.js';
import { readBody } from '../codec/decode.js';
import type { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { Dialect } from '../codec/types.js';
import type { Emit } from './events.js';
import { idOf, keyOf, tagOf } from '../common/identity.js';
import { ObjectTable } from './receiving/object-table.js';
import { forEachObject } from './wire/payload.js';
import { CLOCK_EVENT_MS, PeerClock } from './receiving/peer-clock.js';
import { isRecordTag } from './wire/records.js';
import { areSame } from '../codec/bytes.js';

/** More than the objects in any datagram, so that a later one in a packet wins. */
const REVISIONS_PER_PACKET = 2 ** 16;

interface Known {
  tag: Integer;
  id: Integer;
  body: Uint8Array;
  dialect: Dialect;
  revision: number;
  heardAt: number;
}

/** One source's objects, in the draft's own payload. That has no revisions, so RTP's order stands in for them. */
export class BareReceiver {
  readonly clock = new PeerClock();
  readonly #table: ObjectTable;
  readonly #known = new Map<string, Known>();
  #clockToldAt = -Infinity;

  constructor(
    readonly peer: number,
    readonly catalog: Catalog,
    readonly emit: Emit,
  ) {
    this.#table = new ObjectTable(peer, catalog, emit);
  }

  read(
    payload: Uint8Array,
    dialect: Dialect,
    { sequence, time }: { sequence: number; time: number },
    now: number,
    onRefusal: (error: GameStateError) => void,
  ): void {
    this.clock.observe(time, now);
    if (now - this.#clockToldAt >= CLOCK_EVENT_MS) {
      this.#clockToldAt = now;
      this.emit({ kind: 'clock', peer: this.peer, offset: this.clock.offset, time });
    }

    const { catalog } = this;
    const reader = new ByteReader(payload);
    const visit = (wireTag: Integer): void => {
      if (isRecordTag(wireTag) || catalog.byTag.get(wireTag)?.base) return;
      const revision = sequence * REVISIONS_PER_PACKET + reader.at;
      const body = new Uint8Array(payload.subarray(reader.at, reader.end));
      const object = readBody(reader, wireTag, catalog, dialect);
      const [tag, id] = [tagOf(catalog.layoutOf(object), object), idOf(object)];
      const key = keyOf(tag, id);
      const known = this.#known.get(key);
      if (known && revision <= known.revision) return;
      // A refresh is no news, though it does outdate whatever was sent before it.
      if (known?.dialect !== dialect || !areSame(known.body, body)) {
        const stamp = { revision, time, logged: false };
        const arrival = { object, stamp, bytes: body.length, teleportedAt: -Infinity };
        const verdict = this.#table.apply(arrival, now, onRefusal);
        if (verdict !== 'new' && verdict !== 'changed') return;
      }
      this.#known.set(key, { tag, id, body, dialect, revision, heardAt: now });
    };
    forEachObject(reader, visit, onRefusal);
  }

  /** Removes the objects that were last sent before `time`. */
  forgetBefore(time: number, now: number): void {
    for (const [key, { tag, id, revision, heardAt }] of this.#known) {
      if (heardAt >= time) continue;
      this.#known.delete(key);
      const stamp = { revision: revision + 1, time: now - this.clock.offset, logged: false };
      this.#table.remove(tag, id, stamp, now);
    }
    this.#table.expireTombstones(now);
  }
}
