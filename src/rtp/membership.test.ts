import { describe, expect, test } from 'vitest';
import { encode } from '../codec/index.js';
import { element, join } from '../codec/testing/helpers.js';
import { head } from '../replication/testing/network.js';
import { MAX_SOURCES } from './engine.js';
import { nativeHost, ORIGIN } from './testing/host.js';
import { bye, OTHER_RTCP, receiverReport, rtp, sdes } from './testing/wire.js';
import { RTP_FORMS, rtpIn, SSRC } from './testing/wire.js';

const OTHER_PORT = { ...ORIGIN, port: 5006 };
const OTHER_HOST = { ...ORIGIN, address: '127.0.0.2' };

/** Each step is a sequence number and perhaps a timestamp. Step n comes at 20n ms, with x = n. */
function hostAfter(...steps) {
  const host = nativeHost();
  steps.forEach((step, x) => {
    const [sequence, timestamp = 1800 * x] = [step].flat();
    host.receive(rtp(head(1, x), { sequence, timestamp }));
    host.run(20);
  });
  return host;
}

describe('state', () => {
  test('a source joins with its first packet, in any form', () => {
    for (const form of Object.values(RTP_FORMS)) {
      const host = nativeHost();
      host.receive(rtpIn(form, head(1, 5)));
      expect(host.story).toEqual(['join']);
      expect(host.of('join')[0].name).toBe(String(SSRC));
      expect(host.of('state')).toMatchObject([{ object: head(1, 5) }]);
    }
  });

  test('a later object in a packet wins, and an unknown one is passed on', () => {
    const host = nativeHost();
    const objects = [head(1, 1), { type: 'Unknown', tag: 30000, data: join('07') }, head(1, 2)];
    host.receive(rtp(objects));
    expect(host.of('state').map(({ object }) => object)).toEqual(objects);
  });

  test('a late or doubled packet changes nothing', () => {
    expect(hostAfter(10, 12, 11, 12, 9, 13).xs).toEqual([0, 1, 5]);
  });

  test('a refresh raises no event, and outdates what came before it', () => {
    const host = hostAfter(1);
    host.receive(rtp(head(1, 0), { sequence: 3 }));
    host.receive(rtp([head(1, 7), head(2, 8)], { sequence: 2 }));
    expect(host.xs).toEqual([0, 8]);
  });

  test('order and time hold across the wrap of sequence numbers and timestamps', () => {
    const host = hostAfter([65_534, -3600], [65_535, -1800], [1, 0], [0, -900], [2, 3600]);
    expect(host.xs).toEqual([0, 1, 2, 4]);
    expect(host.of('state').map(({ time }) => time)).toEqual([0, 20, 40, 80]);
    expect(host.story).toEqual(['join']);
    host.run(1500);
    const [block] = host
      .rtcpSent('report')
      .flatMap(({ blocks }) => blocks)
      .slice(-1);
    expect(block).toMatchObject({ highestSequence: 0x1_0002, packetsLost: 0 });
  });

  test('time runs on when a source’s clock is stepped', () => {
    const host = hostAfter(1, [2, 2 ** 30], [3, 2 ** 30 + 1800]);
    expect(host.of('state').map(({ time }) => time)).toEqual([0, 20, 40]);
  });

  test.each([
    [3000, [1]],
    [undefined, []],
  ])('with objectTimeoutMs %s, objects that are no longer sent: %j', (objectTimeoutMs, removed) => {
    const host = nativeHost({ objectTimeoutMs });
    host.receive(rtp(head(1, 1)));
    for (let sequence = 1; sequence < 6; sequence++) {
      host.receive(rtp(head(2, 2), { sequence, timestamp: 90 * host.now }));
      host.run(1000);
    }
    expect(host.of('remove').map(({ id }) => id)).toEqual(removed);
    host.receive(rtp(head(1, 1), { sequence: 6, timestamp: 90 * host.now }));
    expect(host.xs).toEqual([1, 2, ...removed]);
  });
});

describe('a restarted source', () => {
  test.each([
    ['far ahead', [30_000, 30_001]],
    ['far behind', [100, 101]],
    ['just behind, on another clock', [990, 991].map((sequence) => [sequence, 2 ** 30])],
  ])('with numbers %s replaces itself on its second packet', (_, steps) => {
    const host = hostAfter(1000, ...steps);
    expect(host.story).toEqual(['join', 'replaced', 'join']);
    expect(host.xs).toEqual([0, 2]);
    expect(host.stats(SSRC)).toMatchObject({ packetsReceived: 1, packetsLost: 0 });
  });

  test('is not inferred from strays', () => {
    const host = hostAfter(1000, 30_000, 1001, 30_001, 1002);
    expect([host.story, host.xs]).toEqual([['join'], [0, 2, 4]]);
  });

  test('on a new port takes over once the old one is silent, though its RTCP never was', () => {
    const host = hostAfter(1000);
    for (let second = 0; second <= 5; second++) {
      host.receive(receiverReport(), OTHER_PORT);
      host.receive(rtp(head(1, second), { sequence: second }), OTHER_PORT);
      host.run(1000);
    }
    expect(host.story).toEqual(['join', 'replaced', 'join']);
    expect(host.xs).toEqual([0, 5]);
  });
});

describe('leaving', () => {
  test('BYE is a leave, which a straggler does not undo', () => {
    const host = hostAfter(1);
    host.receive(join(receiverReport(), sdes('ann'), bye()), OTHER_PORT);
    host.receive(rtp(head(1, 1), { sequence: 2 }));
    host.receive(bye());
    expect(host.story).toEqual(['join', 'goodbye']);
    host.run(2100);
    host.receive(rtp(head(1, 2)));
    expect(host.story).toEqual(['join', 'goodbye', 'join']);
  });

  test.each([
    [undefined, 25_000],
    [2000, 2000],
    [5000, 5000],
    [30_000, 30_000],
  ])('with timeoutMs %s, %i ms of silence is a leave, and RTCP is not silence', (timeoutMs, ms) => {
    const host = nativeHost({ timeoutMs });
    host.receive(rtp(head(1, 1)));
    host.run(ms - 1000);
    host.receive(receiverReport());
    host.run(ms - 100);
    expect(host.story).toEqual(['join']);
    host.run(200);
    expect(host.story).toEqual(['join', 'timeout']);
  });

  test.each([6000, 24_000])(
    'a sender that is silent for %i ms carries on as the same peer',
    (ms) => {
      const host = hostAfter(1);
      host.run(ms);
      host.receive(rtp(head(1, 1), { sequence: 2, timestamp: 90 * host.now }));
      expect([host.story, host.xs]).toEqual([['join'], [0, 1]]);
    },
  );

  test.each(['APP', 'XR', 'NACK', 'PLI'])(
    '%s alone keeps a member, if from its own host',
    (name) => {
      const stories = [ORIGIN, OTHER_HOST].map((from) => {
        const host = hostAfter(1);
        host.run(20_000);
        host.receive(OTHER_RTCP[name], from);
        host.run(20_000);
        return host.story;
      });
      expect(stories).toEqual([['join'], ['join', 'timeout']]);
    },
  );

  test('the wait grows with the session, and shrinks when the others say BYE', () => {
    const host = nativeHost({ maxBitrate: 32_000 });
    const others = Array.from({ length: 100 }, (_, ssrc) => ssrc);
    host.receive(rtp(head(1, 1)));
    for (const ssrc of others) host.receive(join(receiverReport(ssrc), sdes('ann', ssrc)));
    host.run(100_000);
    expect(host.story).toEqual(['join']);
    for (const ssrc of others) host.receive(bye(ssrc));
    host.run(200);
    expect(host.story).toEqual(['join', 'timeout']);
  });

  test('a pause of our own is no one’s silence', () => {
    const host = hostAfter(1);
    host.now += 60_000;
    host.run(1000);
    expect(host.story).toEqual(['join']);
  });

  test('one who only listens is no peer, and is forgotten after 25 s', () => {
    const host = nativeHost();
    host.receive(join(receiverReport(), sdes('ann')));
    host.run(24_000);
    expect(host.stats(SSRC).cname).toBe('ann');
    host.run(1100);
    expect([host.stats(SSRC), host.story]).toEqual([undefined, []]);
  });
});

describe('what is not believed', () => {
  test.each([
    ['an empty datagram', '', 'malformed'],
    ['text', Buffer.from('hello, is anyone there?'), 'malformed'],
    ['RTP cut short', rtp(head(1, 9)).subarray(0, 11), 'malformed'],
    ['another payload type', rtp(head(1, 9), { sequence: 2, start: '80 61' }), 'unsupported-codec'],
    ['an object cut short', rtp(head(1, 9), { sequence: 2 }).subarray(0, -1), 'truncated'],
    ['tag 0', rtp(join('00 00'), { sequence: 2 }), 'malformed'],
    ['a position that is no number', rtp(nanHead(), { sequence: 2 }), 'invalid-value'],
    ['a BYE in a broken compound packet', join(bye(), '80 c9 0009'), 'truncated'],
  ])('%s gives one coded error, and costs nothing else', (_, bytes, code) => {
    const host = hostAfter(1);
    for (let count = 0; count < 50; count++) host.receive(join(bytes));
    host.receive(rtp(head(1, 1), { sequence: 3 }));
    expect([host.story, host.xs]).toEqual([
      ['join', code],
      [0, 1],
    ]);
  });

  function nanHead() {
    // After the tag, the length, the id and the time.
    return encode(head(1, 9)).fill(0xff, 5, 9);
  }

  test('a bad object costs only itself, and its error names the peer', () => {
    const host = nativeHost();
    host.receive(rtp(join(encode(head(1, 1)), element(1, '02'), encode(head(3, 3)))));
    expect(host.xs).toEqual([1, 3]);
    expect(host.of('error')).toMatchObject([{ peer: host.of('join')[0].peer }]);
  });

  test('APP, XR, other feedback, the SDK’s own records and bare padding do nothing', () => {
    const [host, quiet] = [hostAfter(1), hostAfter(1)];
    for (const bytes of Object.values(OTHER_RTCP)) host.receive(bytes);
    expect(host.sent).toEqual(quiet.sent);
    host.receive(rtp(element(0x1fff01, '0101'), { sequence: 2 }));
    host.receive(rtp(join('00000004'), { sequence: 3, start: 'a0 60' }));
    expect(host.events).toEqual(quiet.events);
  });

  test('no one else can speak for a source', () => {
    const host = hostAfter(1);
    for (const from of [OTHER_PORT, OTHER_HOST])
      host.receive(rtp(head(1, 9), { sequence: 2 }), from);
    host.receive(bye(), OTHER_HOST);
    expect([host.story, host.xs]).toEqual([['join'], [0]]);
  });

  test('senders past the limit are refused, and those before it carry on', () => {
    const host = nativeHost();
    for (let ssrc = 0; ssrc < MAX_SOURCES + 9; ssrc++) host.receive(rtp(head(1, 0), { ssrc }));
    expect(host.story).toEqual([...Array(MAX_SOURCES).fill('join'), 'limit-exceeded']);
    host.receive(rtp(head(1, 1), { ssrc: 0, sequence: 1 }));
    expect(host.xs.at(-1)).toBe(1);
  });

  test('a flood of names in RTCP keeps no sender out', () => {
    const host = nativeHost();
    host.receive(join(...Array.from({ length: 300 }, (_, ssrc) => receiverReport(ssrc))));
    host.receive(rtp(head(1, 1)));
    expect(host.story).toEqual(['limit-exceeded', 'join']);
    expect(host.engine.membership.present).toHaveLength(MAX_SOURCES);
  });
});
