import { describe, expect, test } from 'vitest';
import { ByteWriter } from '../codec/index.js';
import { BASE_LIMITS, MAX_PACKET_BYTES, MAX_STATE_BYTES } from '../common/limits.js';
import { BaseStore } from './receiving/base-store.js';
import { thing } from './testing/network.js';
import { DeltasWriter } from './wire/delta/deltas-record.js';
import { opaqueMapOf } from './wire/delta/field-map.js';
import { HEADER_BYTES } from './wire/packet.js';
import { pair, range } from './testing/delta-links.js';

describe('what a sender can make a receiver do', () => {
  test('the bases of one stream are bounded', () => {
    const bases = new BaseStore();
    const bytes = new Uint8Array(1000);
    for (let revision = 0; revision < 60_000; revision++)
      bases.add(1, revision % 300, revision, bytes, 0);
    expect(bases.bytes).toBeLessThan(BASE_LIMITS.bytes + 300 * 1200 + 1);
    bases.expire(BASE_LIMITS.keptMs + 1);
    expect(bases.bytes).toBe(300 * 1200);
    for (let id = 0; id < 60_000; id++) bases.add(2, id, 0, bytes, 0);
    expect(bases.bytes).toBeLessThan(MAX_STATE_BYTES + BASE_LIMITS.bytes);
  });

  test('an honest sender keeps a few states of each object there, and one at rest', () => {
    const { network, a, there } = pair({ delay: 25 });
    const { bases } = there.track.stream;
    const publish = (step) => a.publish(range(100).map((id) => thing(id, step)));
    publish(0);
    network.run(1000);
    const oneEach = bases.bytes;
    network.run(10_000, 16, publish);
    expect(bases.bytes / oneEach).toBeLessThan(24);
    network.run(6000);
    expect(bases.bytes).toBe(oneEach);
    for (const id of range(100)) a.remove(3, id);
    network.run(1000);
    expect(bases.bytes).toBe(0);
  });

  test.each([0, 7])(
    'deltas that stand for far more than their bytes are refused, for id %i',
    (id) => {
      const { network, a, b, there, stream } = pair();
      a.publish({ type: 'Unknown', tag: 30_000, data: new Uint8Array(1000) });
      network.run(1000);
      const { base } = there.track.stream.bases.find(
        30_000,
        0,
        b.replica.peers.byNumber.values().next().value.objects.revisionOf('30000:0'),
      );
      const deltas = new DeltasWriter(new Map(), 0, 0);
      const maps = [opaqueMapOf(30_000)];
      // Nothing of id 7 is there, and its deltas must be paid for all the same.
      const bytes = id ? base.bytes.with(900, 1) : base.bytes;
      for (let count = 1; count <= 200; count++)
        deltas.add({ bytes, id, time: 0, revision: base.revision + count, maps }, { base });
      deltas.weight = 0;
      const writer = new ByteWriter().bytes(
        stream.sender.nextPacket(a.now + 5000).subarray(0, HEADER_BYTES),
      );
      deltas.finish(writer);
      there.deliver(writer.toBytes());
      expect(b.of('state').length).toBeLessThan(135);
      expect(b.of('error').map(({ error }) => error.code)).toEqual(['limit-exceeded']);
    },
  );

  test('an honest sender stays within that, and within a packet', () => {
    const { network, a, b, stream } = pair();
    const publish = () =>
      a.publish(
        range(300).map((id) => ({
          type: 'Unknown',
          tag: 30_000 + (id % 3),
          data: Uint8Array.of(id >> 2, ...new Uint8Array(1000)),
        })),
      );
    network.run(12_000, 100, publish);
    expect(b.of('state').filter(({ at }) => at > 11_300).length).toBeGreaterThan(2000);
    expect(b.of('error')).toEqual([]);
    expect(Math.max(...stream.sent.map(({ packet }) => packet.length))).toBeLessThanOrEqual(
      MAX_PACKET_BYTES,
    );
  });

  test('patches give no more than 8 MB a second', () => {
    const { network, a, b } = pair();
    const data = new Uint8Array(400_000);
    a.publish({ type: 'Unknown', tag: 30_000, data });
    network.run(8000);
    b.events.length = 0;
    b.listeners.push(() => (b.events.at(-1).object = undefined));
    network.run(2000, 10, (step) =>
      a.publish({ type: 'Unknown', tag: 30_000, data: data.with(9, step) }),
    );
    expect(b.of('state').length).toBeLessThanOrEqual(43);
    network.run(3000);
    expect(b.view.get('30000:0').data[9]).toBe(199);
  });
});
