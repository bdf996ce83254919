import { describe, expect, test } from 'vitest';
import { decode, defineType, encode } from '../codec/index.js';
import { failureOf, join } from '../codec/testing/helpers.js';
import { liveCatalogOf } from '../common/internal-types.js';
import { head, thing } from '../replication/testing/network.js';
import { nativeHost } from './testing/host.js';
import { fir, receiverReport, u16, u32 } from './testing/wire.js';

const heads = (count) => Array.from({ length: count }, (_, id) => head(id, id));
const idsOf = (objects) => new Set(objects.map(({ id }) => id));

describe('the payload', () => {
  test.each(['gse', 'draft'])(
    'is the objects in the %s dialect, and nothing of ours',
    (dialect) => {
      const host = nativeHost({ dialect });
      // Between browsers, a half turn and a teleport would each add a record.
      const objects = () => [head(1, 1, { x: 0, y: 1, z: 0, w: 0 }), thing(2, 2)];
      host.engine.publish(objects(), { time: 0, priority: 1, teleport: true, history: 4 }, 0);
      host.run(5000);
      expect(host.rtpSent().length).toBeGreaterThan(1);
      for (const { bytes, sequence, timestamp } of host.rtpSent()) {
        const header = join('80 60', u16(sequence), u32(timestamp), u32(host.ssrc));
        expect(bytes).toEqual(join(header, encode(objects(), { dialect })));
      }
    },
  );

  test('holds whole objects, within 1,200 bytes of IPv4', () => {
    const host = nativeHost();
    host.publish(heads(200));
    host.run(1000);
    for (const { bytes } of host.rtpSent()) {
      expect(bytes.length + 28).toBeLessThanOrEqual(1200);
      expect(decode(bytes.subarray(12)).length).toBeGreaterThan(0);
    }
    expect(idsOf(host.objectsSent()).size).toBe(200);
  });

  test('an object that no packet can hold is refused, with all that came with it', () => {
    const fields = Object.fromEntries(heads(150).map(({ id }) => [`f${id}`, 'f64']));
    const host = nativeHost({
      catalog: liveCatalogOf([defineType({ name: 'Wide', tag: 20000, fields })]),
    });
    const values = Object.fromEntries(Object.keys(fields).map((name) => [name, 0]));
    const objects = [head(1, 1), { type: 'Wide', id: 2, ...values }];
    expect(failureOf(() => host.publish(objects)).code).toBe('too-large');
    host.publish(head(3, 3));
    expect(host.objectsSent()).toEqual([head(3, 3)]);
  });
});

test('timestamps run at 90 kHz, and they and sequence numbers wrap', () => {
  const host = nativeHost({ random: () => 2 ** 32 - 2 });
  host.publish(head(1, 1));
  host.run(5000);
  expect(host.rtpSent().length).toBeGreaterThan(2);
  host.rtpSent().forEach(({ at, sequence, timestamp }, index) => {
    expect([sequence, timestamp]).toEqual([(index - 2) & 0xffff, (90 * at - 2) >>> 0]);
  });
});

test('a resting object is sent every 2 s, until it is removed', () => {
  const host = nativeHost();
  host.publish(head(1, 1));
  host.run(60_000);
  const times = host.rtpSent(10_000).map(({ at }) => at);
  expect(times.slice(1).map((at, index) => at - times[index])).toEqual(Array(24).fill(2000));
  host.engine.remove('1:1', host.now);
  host.run(10_000);
  expect(host.rtpSent(60_001)).toEqual([]);
});

test('keeps to its bitrate', () => {
  const host = nativeHost({ maxBitrate: 64_000 });
  host.publish(heads(1000));
  host.run(5000);
  const bits = host.rtpSent(1000).reduce((sum, { bytes }) => sum + 8 * (bytes.length + 28), 0);
  expect(bits / 4 / 64_000).toBeCloseTo(1, 1);
});

describe('a FIR', () => {
  /** Its next periodic send is over a second away. */
  function resting(count = 3) {
    const host = nativeHost();
    host.publish(heads(count));
    host.run(10_000);
    for (const { length } = host.rtpSent(); host.rtpSent().length === length;) host.run(10);
    host.run(100);
    return host;
  }

  /** How many packets a datagram draws at once. */
  function answers(host, datagram) {
    const { length } = host.rtpSent();
    host.receive(datagram);
    return host.rtpSent().length - length;
  }

  test.each([
    ['compound', receiverReport()],
    ['reduced-size', ''],
  ])('in a %s packet is answered with full state', (_, report) => {
    const host = resting(100);
    const since = host.now;
    host.receive(join(report, fir(host.ssrc, 0)));
    host.run(50);
    expect(idsOf(host.objectsSent(since)).size).toBe(100);
  });

  test('for another source is ignored', () => {
    expect(answers(resting(), fir(7, 1))).toBe(0);
  });

  test('that is repeated is answered once, unless it goes on for 2 s', () => {
    const [host, quiet] = [resting(), resting()];
    for (const each of [host, quiet]) expect(answers(each, fir(each.ssrc, 1))).toBe(1);
    for (let step = 0; step < 7; step++) {
      for (const each of [host, quiet]) each.run(250);
      host.receive(fir(host.ssrc, 1));
    }
    expect(host.rtpSent()).toEqual(quiet.rtpSent());
    host.run(1000);
    expect(answers(host, fir(host.ssrc, 1))).toBe(1);
  });

  test('within a second of an answer waits, so a flood draws no more than one a second', () => {
    const [flooded, asked] = [resting(), resting()];
    for (let step = 0; step < 300; step++) {
      flooded.receive(fir(flooded.ssrc, step, 1 + (step % 3)));
      if (step % 100 === 0) asked.receive(fir(asked.ssrc, step));
      for (const each of [flooded, asked]) each.run(step === 299 ? 9 : 10);
    }
    const countOf = (host) => host.rtpSent().length;
    expect(countOf(flooded)).toBe(countOf(asked));
  });

  test('each second does not keep the end of a large state from leaving', () => {
    const host = nativeHost({ maxBitrate: 32_000 });
    host.publish(heads(300));
    host.run(10_000);
    for (let sequence = 0; sequence < 6; sequence++) {
      host.receive(fir(host.ssrc, sequence));
      host.run(1000);
    }
    expect(idsOf(host.objectsSent(10_000)).size).toBe(300);
  });
});
