import assert from 'node:assert/strict';
import { checkObject } from '../../src/codec/check.js';
import { Replica } from '../../src/replication/replica.js';
import { catalog, recordDeltas } from '../../src/replication/testing/motion.js';
import { EXPANSION } from '../../src/replication/wire/delta/deltas-record.js';
import { HEADER_BYTES, peekHeader } from '../../src/replication/wire/packet.js';
import type { Target } from '../target.js';

const games = ['connect', 'broadcast'].map((how) => recordDeltas(how).packets);

/** The packet comes in the place that its sequence number names, so that its bases are there. */
function feed(game: Uint8Array[], packet: Uint8Array): void {
  let states = 0;
  const replica = new Replica(
    { instance: 1, catalog, dialect: 'gse', timeoutMs: 5000 },
    (event) => {
      if (event.kind !== 'state') return;
      states++;
      checkObject(catalog.layoutOf(event.object), event.object, true);
      assert(Number.isFinite(event.time));
    },
  );
  const track = replica.openTrack(replica.openLink({ id: 1, twoWay: true, maxBitrate: 1e6 }));
  const place = Math.min(peekHeader(packet)?.sequence ?? 0, game.length - 1);
  for (const each of game.slice(0, place)) replica.receive(track, { scope: '' }, each, 0);

  const [statesBefore, bytesBefore] = [states, track.stream?.bases.bytes ?? 0];
  const header = game[place].subarray(0, HEADER_BYTES);
  replica.receive(
    track,
    { scope: '' },
    Uint8Array.of(...header, ...packet.subarray(HEADER_BYTES)),
    0,
  );
  assert(states - statesBefore <= 8 * packet.length);
  assert((track.stream?.bases.bytes ?? 0) - bytesBefore <= 1e6 + 5 * EXPANSION.perPacket);
  for (const each of game.slice(place + 1, place + 5))
    replica.receive(track, { scope: '' }, each, 0);
}

export default {
  seeds: games.flat(),
  run(packet) {
    for (const game of games) feed(game, packet);
  },
} satisfies Target;
