import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, join } from '../codec/testing/helpers.js';
import { head } from '../replication/testing/network.js';
import { OpusEndpoint, RtpEndpoint } from './index.js';
import { isRtcp, readRtcp } from './rtcp.js';
import { connect, eventually, openNative, openOpus, openSocket } from './testing/endpoints.js';
import { LOOPBACK } from './testing/endpoints.js';
import { rtp, sdes, SSRC } from './testing/wire.js';

const kindsAt = ({ received }) =>
  received
    .filter(isRtcp)
    .flatMap(readRtcp)
    .map(({ kind }) => kind);

test.each([undefined, 0])('two endpoints meet by SDP, with rtcpPort %s', async (rtcpPort) => {
  const ann = await openNative({ cname: 'ann', rtcpPort });
  const bob = await openNative({ payloadType: 100, rtcpPort });
  expect(ann.rtcpPort === ann.port).toBe(rtcpPort === undefined);
  const events = bob.events()[Symbol.asyncIterator]();
  const next = async () => (await events.next()).value;
  const heard = vi.fn();
  bob.on('Head1', heard);
  ann.sendTo(bob.describe());
  bob.sendTo(ann.describe());
  const [position, rotation] = [
    { x: 1, y: 2, z: 3 },
    { x: 0, y: 0, z: 0, w: 1.001 },
  ];
  ann.publish({ type: 'Head1', id: 1, position, rotation });
  expect(rotation.w, 'the caller’s values are left alone').toBe(1.001);

  const { type, peer } = await next();
  expect([type, peer.id]).toEqual(['join', String(ann.ssrc)]);
  expect(await next()).toMatchObject({ type: 'Head1', object: { position, rotation: { w: 1 } } });
  expect(heard).toHaveBeenCalledOnce();
  expect(bob.peers.get(peer.id)).toBe(peer);
  for (const mode of ['delayed', 'immediate', 'predicted'])
    expect(peer.sample('Head1', 1, { mode }).position).toEqual(position);
  await eventually(() => bob.stats().get(peer.id).cname).toBe('ann');

  await ann.close();
  expect(await next()).toMatchObject({ type: 'leave', reason: 'goodbye' });
  expect([bob.peers.size, bob.stats().size]).toEqual([0, 0]);
});

test('samples between two states, 9,000 ticks being 100 ms', async () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(1000);
  onTestFinished(() => clock.mockRestore());
  const [endpoint, socket] = [await openNative({ delayMs: 150 }), await openSocket()];
  socket.send(rtp(head(1, 0)), endpoint);
  const { peer } = await endpoint.waitFor('Head1');
  // It comes 20 ms late, which must not show.
  clock.mockReturnValue(1120);
  socket.send(rtp(head(1, 8), { sequence: 1, timestamp: 9000 }), endpoint);
  expect(await endpoint.waitFor('Head1')).toMatchObject({ time: 1100, receivedAt: 1120 });
  expect(peer.sample('Head1', 1, { time: 1200 }).position.x).toBeCloseTo(4);
});

test('reports a bad datagram, carries on, and answers no stranger', async () => {
  const [endpoint, stranger, known] = [await openNative(), await openSocket(), await openSocket()];
  endpoint.sendTo(known);
  const failure = endpoint.waitFor('error');
  stranger.send(join('ff'), endpoint);
  expect((await failure).error.code).toBe('malformed');
  stranger.send(rtp(head(1, 1)), endpoint);
  await eventually(() => kindsAt(known)).toContain('fir');
  expect(stranger.received).toEqual([]);
});

test('sends each party what its SDP asked for, until told to stop', async () => {
  const endpoint = await openNative();
  const [plain, sender, full] = [await openSocket(), await openSocket(), await openSocket()];
  const sdpOf = ({ port }, ...more) =>
    [`m=application ${port} RTP/AVP 98`, `c=IN IP4 ${LOOPBACK}`, 'a=rtpmap:98 gamestate/90000']
      .concat('a=rtcp-mux', more)
      .join('\r\n');
  endpoint.sendTo(sdpOf(plain));
  const stop = endpoint.sendTo(sdpOf(sender, 'a=sendonly'));
  endpoint.sendTo(full);
  endpoint.publish(head(1, 1));
  full.send(rtp(head(1, 1)), endpoint);
  await endpoint.waitFor('join');
  endpoint.requestFullState(String(SSRC));
  const requests = () => full.received.filter(isRtcp).flatMap(readRtcp);
  await eventually(requests).toContainEqual(expect.objectContaining({ target: SSRC, sequence: 2 }));
  stop();
  await endpoint.close();
  for (const socket of [plain, full]) await eventually(() => kindsAt(socket)).toContain('bye');

  const typesAt = ({ received }) => [
    ...new Set(received.filter((b) => !isRtcp(b)).map((b) => b[1])),
  ];
  expect([plain, sender, full].map(typesAt)).toEqual([[98], [], [96]]);
  expect(kindsAt(plain)).not.toContain('fir');
  expect(new Set(kindsAt(sender))).toEqual(new Set(['report', 'cname']));
});

test.each([undefined, 0])(
  'keeps to its answer to the draft’s offer, with rtcpPort %s',
  async (rtcpPort) => {
    const [endpoint, media, control] = [
      await openNative({ rtcpPort }),
      await openSocket(),
      await openSocket(),
    ];
    endpoint.sendTo(`
    c=IN IP4 ${LOOPBACK}
    m=application ${media.port}  RTP/AVP 98
    a=rtpmap:98 gamestate/90000\t
    a=rtcp:${control.port}
  `);
    const answer = endpoint.describe();
    expect(answer).toContain(`m=application ${endpoint.port} RTP/AVP 98\r\n`);
    media.send(rtp(head(1, 7), { start: '80 62' }), endpoint);
    expect((await endpoint.waitFor('Head1')).object.position.x).toBe(7);
    control.send(sdes('ann'), { port: Number(/a=rtcp:(\d+)/.exec(answer)[1]) });
    await eventually(() => endpoint.stats().get(String(SSRC)).cname).toBe('ann');
    await endpoint.close();
    await eventually(() => kindsAt(control)).toContain('bye');
    expect(kindsAt(control)).not.toContain('fir');
  },
);

test.each([
  [undefined, 25_000],
  [3000, 3000],
])('with timeoutMs %s, a silent peer leaves after %i ms', async (timeoutMs, ms) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const [endpoint, socket] = [await openNative({ timeoutMs }), await openSocket()];
  socket.send(rtp(head(1, 1)), endpoint);
  await endpoint.waitFor('join');
  vi.advanceTimersByTime(ms - 200);
  expect(endpoint.peers.size).toBe(1);
  vi.advanceTimersByTime(400);
  expect(endpoint.peers.size).toBe(0);
});

test('a throwing peer function is an error event', async () => {
  const ann = await openOpus();
  const bob = await openOpus({ peer: () => JSON.parse('') });
  connect(ann, bob);
  expect((await bob.waitFor('error')).error.code).toBe('listener-failed');
  expect(ann.stats().packetsSent).toBeGreaterThan(0);
});

describe.each([
  ['RtpEndpoint', openNative, RtpEndpoint],
  ['OpusEndpoint', openOpus, OpusEndpoint],
])('%s', (_, open, Endpoint) => {
  test('binds to loopback', async () => {
    const endpoint = await open();
    const { address, port } = endpoint;
    expect(address).toBe(LOOPBACK);
    await expect(Endpoint.open({ port })).rejects.toMatchObject({
      code: 'link-failed',
      cause: { code: 'EADDRINUSE', address: LOOPBACK },
    });
  });

  test('close frees its ports and timers, and ends what waits', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const endpoint = await open({ rtcpPort: 0 });
    const socket = await openSocket();
    endpoint.sendTo(socket);
    await Promise.resolve();
    expect(vi.getTimerCount()).toBe(1);
    const waiting = endpoint.waitFor('join').catch(({ code }) => code);
    endpoint.publish(head(1, 1));
    await Promise.all([endpoint.close(), endpoint.close()]);

    expect([await waiting, vi.getTimerCount()]).toEqual(['closed', 0]);
    for (const port of new Set([endpoint.port, endpoint.rtcpPort ?? endpoint.port]))
      await openSocket(port);
    for (const action of [() => endpoint.publish(head(1, 1)), () => endpoint.sendTo(socket)])
      expect(failureOf(action).code).toBe('closed');
  });

  test('refuses a wrong destination', async () => {
    const [endpoint, { port }] = [await open(), await openSocket()];
    const wrongs = [{ address: 'localhost' }, { address: '::1' }, { port: 0 }, { payloadType: 72 }];
    for (const wrong of wrongs) {
      const { code, path } = failureOf(() =>
        endpoint.sendTo({ address: LOOPBACK, port, ...wrong }),
      );
      expect([code, path]).toEqual(['invalid-value', ...Object.keys(wrong)]);
    }
  });
});

test('a failed open keeps no port, and one port may be given twice', async () => {
  const [taken, spare] = [await openSocket(), await openNative()];
  const { port } = spare;
  await spare.close();
  await expect(openNative({ port, rtcpPort: taken.port })).rejects.toMatchObject({
    code: 'link-failed',
  });
  expect((await openNative({ port, rtcpPort: port })).describe()).toContain('a=rtcp-mux');
});

test.each([
  [openNative, { address: 'localhost' }],
  [openNative, { port: 65_536 }],
  [openNative, { rtcpPort: -1 }],
  [openNative, { payloadType: 72 }],
  [openNative, { cname: 'é'.repeat(128) }],
  [openNative, { objectTimeoutMs: 2000 }],
  [openNative, { maxBitrate: 1 }],
  [openOpus, { ssrc: 2 ** 32 }],
  [openOpus, { peer: 'ann' }],
])('refuses wrong option %#', async (open, options) => {
  const [path] = Object.keys(options);
  await expect(open(options)).rejects.toMatchObject({ code: 'invalid-value', path });
});

test('refuses an object over one packet, and an SDP address that names no host', async () => {
  const endpoint = await openNative();
  const blob = (length) => ({ type: 'Unknown', tag: 30000, data: new Uint8Array(length) });
  endpoint.publish(blob(1155));
  expect(failureOf(() => endpoint.publish(blob(1156))).code).toBe('too-large');
  for (const address of ['0.0.0.0', '::', `${LOOPBACK}\r\na=inactive`])
    expect(failureOf(() => endpoint.describe(address)).code).toBe('invalid-value');
});
