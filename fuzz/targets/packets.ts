import assert from 'node:assert/strict';
import { checkObject } from '../../src/codec/check.js';
import { Replica } from '../../src/replication/replica.js';
import { head } from '../../src/replication/testing/network.js';
import {
  catalog,
  recordGame,
  recordMessages,
  recordRepairs,
} from '../../src/replication/testing/recording.js';
import { PeerState } from '../../src/session/peer.js';
import { SampleClock } from '../../src/session/sample-clock.js';
import type { Target } from '../target.js';

const game = recordGame();
const repairs = recordRepairs();
const gap = repairs.at(-1);

function feed(packet: Uint8Array, twoWay: boolean): void {
  const peer = new PeerState('peer', 1, catalog, new SampleClock(() => 50), 0);
  const replica = new Replica(
    { instance: 1, catalog, dialect: 'gse', timeoutMs: 5000 },
    (event) => {
      if (event.kind === 'message')
        checkObject(catalog.layoutOf(event.message), event.message, true);
      if (event.kind !== 'state' && event.kind !== 'pastInput') return;
      if (event.object) checkObject(catalog.layoutOf(event.object), event.object, true);
      assert(Number.isFinite(event.time));
      if (event.kind === 'state') peer.apply(event);
    },
  );
  const link = replica.openLink({ id: 1, twoWay, maxBitrate: 1e6 });
  const stream = replica.openStream(link, 'carrier', 0);
  const track = replica.openTrack(link);
  const publish = (object: object, time: number, history = 0): void =>
    replica.publish([object], { time, priority: 1, teleport: false, history }, time);

  // There must be inputs, fragments and packets for feedback to be about.
  publish({ type: 'Unknown', tag: 30_000, data: new Uint8Array(1500) }, 0);
  publish({ type: '$tick', id: 0, elapsed: 0 }, 0);
  for (const now of [0, 40, 80, 120]) {
    publish(head(2, now), now, 1);
    stream.nextPacket(now);
  }
  for (const [step, each] of [game[1], packet, gap, game[2], packet].entries()) {
    replica.receive(track, { scope: '' }, each, 150 + 200 * step);
    // There must be messages for a receipt to be about.
    const outgoing = {
      ticket: step,
      message: { type: 'Chat', text: '' },
      time: 0,
      peers: [1],
      isPublic: true,
    };
    replica.messages.send(outgoing, 150 + 200 * step);
    // This asks for the gap, so that a replay is read.
    stream.nextPacket(300 + 200 * step);
  }
  for (const mode of ['delayed', 'predicted']) peer.sampleAll({ mode });

  // Whatever it was told, our own side must still be able to send, and must come to a pause.
  publish(head(1, 1), 2000);
  assert(stream.nextPacket(2000).length > 50);
  for (let count = 0; stream.nextPacket(2200); count++) assert(count < 20);
}

export default {
  seeds: [...game, ...repairs, ...recordMessages()],
  run(packet) {
    feed(packet, true);
    feed(packet, false);
  },
} satisfies Target;
