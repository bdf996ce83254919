import { describe, expect, test } from 'vitest';
import { join } from '../codec/testing/helpers.js';
import { head } from '../replication/testing/network.js';
import { seededRandom } from '../replication/testing/random.js';
import { fromNtp } from './ntp.js';
import { readRtcp } from './rtcp.js';
import { nativeHost, ORIGIN, run, TIME_ORIGIN } from './testing/host.js';
import { receiverReport, rtcp, rtp, sdes, SSRC, u32 } from './testing/wire.js';

const blocksOf = (host) => host.rtcpSent('report').flatMap(({ blocks }) => blocks);

function nextBlock(host) {
  for (const { length } = blocksOf(host); blocksOf(host).length === length;) host.run(50);
  return blocksOf(host).at(-1);
}

function pair(delayOf, settings) {
  const [ann, bob] = [nativeHost({ cname: 'ann' }), nativeHost({ seed: 2, ...settings })];
  ann.sendTo(bob, delayOf);
  bob.sendTo(ann, delayOf);
  return [ann, bob];
}

describe('our reports', () => {
  test('every RTCP packet is compound: a report, our CNAME, then anything else', () => {
    const host = nativeHost();
    host.receive(rtp(head(1, 1)));
    host.run(3000);
    host.engine.close(host.now);
    const forms = host.sent.map(({ bytes }) =>
      readRtcp(bytes)
        .map(({ kind }) => kind)
        .join(' '),
    );
    expect([...new Set(forms)]).toEqual(['report cname', 'report cname fir', 'report cname bye']);
    for (const each of host.rtcpSent('cname'))
      expect(each).toMatchObject({ ssrc: host.ssrc, cname: 'us' });
  });

  test('a sender report ties NTP time to RTP time, and counts packets and payload', () => {
    const host = nativeHost();
    host.publish(head(1, 1));
    host.run(2000);
    const { at, sender } = host.rtcpSent('report').at(-1);
    const before = host.rtpSent().filter((packet) => packet.at <= at);
    expect(fromNtp(sender)).toBeCloseTo(TIME_ORIGIN + at, 1);
    expect(sender).toMatchObject({
      timestamp: (before[0].timestamp + 90 * at) >>> 0,
      packets: before.length,
      octets: 35 * before.length,
    });
  });

  test('are a sender’s until two have passed with no RTP', () => {
    const host = nativeHost();
    host.pump();
    host.publish(head(1, 1));
    host.engine.remove('1:1', 0);
    host.run(6000);
    const areSenders = host.rtcpSent('report').map(({ sender }) => !!sender);
    expect(areSenders.slice(0, 4)).toEqual([false, true, true, false]);
  });

  test('that go with a FIR do not make us a receiver sooner', () => {
    const host = nativeHost();
    host.publish(head(1, 1));
    host.engine.remove('1:1', 0);
    host.receive(rtp(head(1, 1)));
    host.run(6000);
    const regular = host.rtcpSent('report').filter(({ channel }) => channel === 'rtcp');
    expect(regular.slice(0, 3).map(({ sender }) => !!sender)).toEqual([true, true, false]);
  });

  test.each([undefined, 5000])(
    'keep us at a peer with timeoutMs %s that cannot see our crowd',
    (timeoutMs) => {
      const [hub, spoke] = [nativeHost({ maxBitrate: 32_000 }), nativeHost({ seed: 2, timeoutMs })];
      hub.sendTo(spoke);
      hub.publish(head(1, 1));
      hub.engine.remove('1:1', 0);
      for (let step = 0; step < 6; step++) {
        for (let ssrc = 0; ssrc < 200; ssrc++) hub.receive(receiverReport(ssrc));
        run([hub, spoke], 20_000);
      }
      expect(spoke.story).toEqual(['join']);
    },
  );

  test('give loss in all, and since the last one', () => {
    const host = nativeHost();
    host.pump();
    for (const sequence of [0, 1, 2, 4, 6, 7]) host.receive(rtp(head(1, 1), { sequence }));
    expect(nextBlock(host)).toMatchObject({ ssrc: SSRC, fractionLost: 64, packetsLost: 2 });
    expect(host.stats(SSRC)).toMatchObject({ packetsReceived: 6, packetsLost: 2, loss: 0.25 });
    for (const sequence of [3, 5, 8, 8])
      host.receive(rtp(head(1, 1), { sequence, timestamp: 90 * host.now }));
    expect(nextBlock(host)).toMatchObject({ fractionLost: 0, packetsLost: -1, highestSequence: 8 });
  });

  test('give jitter in ticks, smoothed by a sixteenth', () => {
    const host = nativeHost();
    // Sent 20 ms apart, and the second is 16 ms late: 16 / 16, then 1 + (16 - 1) / 16.
    for (const [sequence, wait] of [36, 4, 0].entries()) {
      host.receive(rtp(head(1, 1), { sequence, timestamp: 1800 * sequence }));
      host.run(wait);
    }
    expect(host.stats(SSRC).jitterMs).toBe(1.9375);
    expect(nextBlock(host).jitter).toBe(174);
  });

  test('echo the last sender report, with the time since', () => {
    const host = nativeHost();
    host.pump();
    host.receive(rtp(head(1, 1)));
    host.receive(rtcp('80 c8', u32(SSRC), '83aa7e81 80000000', '00'.repeat(12)));
    expect(host.stats(SSRC).reportTime).toBe(1500);
    const block = nextBlock(host);
    const { at } = host.rtcpSent('report').find(({ blocks }) => blocks.length);
    expect(block).toMatchObject({
      lastReport: 0x7e818000,
      sinceLastReport: Math.round(65.536 * at),
    });
  });

  test('take turns when there are more sources than one can hold', () => {
    const host = nativeHost({ maxBitrate: 1e8 });
    host.pump();
    for (let sequence = 0; sequence < 4; sequence++) {
      for (let ssrc = 0; ssrc < 40; ssrc++)
        host.receive(rtp(head(1, 1), { ssrc, sequence, timestamp: 90 * host.now }));
      nextBlock(host);
    }
    expect(
      new Set(
        blocksOf(host)
          .slice(0, 62)
          .map(({ ssrc }) => ssrc),
      ).size,
    ).toBe(40);
    for (const { bytes } of host.sent) expect(bytes.length).toBeLessThan(1172);
  });

  test('come at random, about once a second', () => {
    const host = nativeHost();
    host.run(60_000);
    const gaps = host.sent.slice(1).map(({ at }, index) => at - host.sent[index].at);
    expect(gaps.filter((gap) => gap < 500 || gap > 1500)).toEqual([]);
    expect(new Set(gaps).size).toBeGreaterThan(20);
  });

  test('slow down in a crowd, to a share of 5% with UDP and IP counted', () => {
    const host = nativeHost({ maxBitrate: 32_000 });
    const crowd = join(...Array.from({ length: 9 }, (_, ssrc) => receiverReport(ssrc)));
    for (let step = 0; step < 50; step++) {
      host.receive(crowd);
      host.run(10_000);
    }
    const bits = host.sent.reduce((sum, { bytes }) => sum + 8 * (bytes.length + 28), 0);
    expect((10 * bits) / 500 / 32_000).toBeCloseTo(0.05, 2);
  });
});

describe('their reports', () => {
  test('give a round trip, whatever their clock says, and what became of our packets', () => {
    let count = 0;
    const delayOf = (channel) => (channel === 'rtp' && ++count === 3 ? Infinity : 40);
    const [ann, bob] = pair(delayOf, { timeOrigin: TIME_ORIGIN + 3_600_000 });
    ann.publish(head(1, 1));
    run([ann, bob], 5000);
    expect(ann.stats(bob.ssrc).roundTripMs).toBeCloseTo(80, 1);
    expect(ann.stats(bob.ssrc).outgoing).toEqual({ packetsLost: 1, loss: 0, jitterMs: 0 });
    expect(bob.stats(ann.ssrc).cname).toBe('ann');
  });

  test('give no figure that they have no ground for', () => {
    const host = nativeHost();
    const block = (ssrc, echo) => join(u32(ssrc), '80 000005 00000000 00000384', echo, u32(0));
    host.receive(rtcp('81 c8', u32(SSRC), '00'.repeat(20), block(7, u32(1))));
    expect(host.stats(SSRC)).toMatchObject({ reportTime: undefined, outgoing: undefined });
    for (const echo of [0, 1]) host.receive(rtcp('81 c9', u32(SSRC), block(host.ssrc, u32(echo))));
    expect(host.stats(SSRC)).toMatchObject({
      roundTripMs: undefined,
      outgoing: { packetsLost: 5, loss: 0.5, jitterMs: 10 },
    });
  });
});

test('a new peer is sent a FIR three times under one number, and a new request has the next', () => {
  const host = nativeHost();
  host.receive(rtp(head(1, 1)));
  host.run(2000);
  host.engine.membership.requestFullState(host.engine.membership.present[0]);
  host.run(2000);
  const request = { channel: 'feedback', ssrc: host.ssrc, target: SSRC };
  expect(host.rtcpSent('fir')).toMatchObject(
    [1, 1, 1, 2, 2, 2].map((sequence) => ({ ...request, sequence })),
  );
});

test('two engines converge through loss and reordering, and part with a BYE', () => {
  const random = seededRandom(1);
  const [ann, bob] = pair(() => (random() < 0.2 ? Infinity : 20 + 60 * random()));
  for (let x = 0; x < 100; x++) {
    ann.publish(head(x % 10, x));
    run([ann, bob], 10);
  }
  run([ann, bob], 3000);
  const newest = new Map(bob.of('state').map(({ object }) => [object.id, object.position.x]));
  expect([...newest.values()].sort()).toEqual([90, 91, 92, 93, 94, 95, 96, 97, 98, 99]);
  ann.engine.close(ann.now);
  bob.receive(ann.sent.at(-1).bytes);
  expect(bob.story).toEqual(['join', 'goodbye']);
});

test('a source that has never spoken says no BYE', () => {
  const host = nativeHost();
  host.engine.close(0);
  expect(host.sent).toEqual([]);
});

describe('our own SSRC', () => {
  test('in an echo is ignored', () => {
    const host = nativeHost();
    const { ssrc } = host;
    host.publish(head(1, 1));
    for (const { bytes } of [...host.sent]) host.receive(bytes);
    expect([host.ssrc, host.events]).toEqual([ssrc, []]);
  });

  test('under another CNAME is given up with a BYE, once for each place that claims it', () => {
    const [ann, bob] = pair();
    const old = ann.ssrc;
    ann.publish(head(1, 1));
    run([ann, bob], 100);
    ann.receive(join(receiverReport(old), sdes('another', old)));
    ann.receive(sdes('another', ann.ssrc));
    run([ann, bob], 20);
    expect(ann.rtcpSent('bye')).toMatchObject([{ ssrc: old }]);
    expect([bob.story, bob.xs]).toEqual([
      ['join', 'goodbye', 'join'],
      [1, 1],
    ]);
    expect(bob.of('join')[1].name).toBe(String(ann.ssrc));
    expect(ann.rtcpSent('report').at(-1).sender.packets).toBe(1);
  });

  test('is given up only so often', () => {
    const host = nativeHost();
    host.pump();
    for (let port = 1; port < 50; port++)
      host.receive(sdes('another', host.ssrc), { ...ORIGIN, port });
    expect(host.rtcpSent('bye')).toHaveLength(8);
  });
});
