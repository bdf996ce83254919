// Two replicas with a direct path and a socket between them, on the seeded network.

import { describe, expect, test } from 'vitest';
import { ADVANCE_MS } from './loop.js';
import { SocketPath } from './socket-path.js';
import { Network, Path, thing } from './testing/network.js';

/** One direction of TCP: nothing is lost or reordered, and the queue takes all that comes. */
class Tcp {
  delay = 50;
  bitrate = Infinity;
  /** The share of frames that wait for a retransmission, with all that follow them. */
  loss = 0;
  isHanging = false;
  bytes = 0;
  #busyUntil = 0;
  #lastArrival = 0;

  constructor(network) {
    this.network = network;
  }

  send(frame, deliver) {
    const { now, random } = this.network;
    this.bytes += frame.length + 80;
    if (this.isHanging) return;
    this.#busyUntil = Math.max(this.#busyUntil, now) + (8000 * (frame.length + 80)) / this.bitrate;
    const arrival = this.#busyUntil + this.delay + (random() < this.loss ? 300 : 0);
    this.network.at((this.#lastArrival = Math.max(this.#lastArrival, arrival)), deliver);
  }
}

function pair(seed, settings = { graceMs: 0 }, conditions = {}) {
  const network = new Network(seed);
  const source = { scope: 'name other', name: 'other' };
  const ends = [0, 1].map(() => {
    const player = network.player();
    const link = network.link(player, { twoWay: true });
    const track = player.replica.openTrack(link);
    return { player, link, track, tcp: new Tcp(network), changes: [] };
  });
  for (const [index, end] of ends.entries()) {
    const { player, link, tcp } = end;
    const other = ends[1 - index];
    const receive = (packet) => {
      if (packet) other.player.replica.receive(other.track, source, packet, network.now);
      other.link.socket.poll(network.now);
      other.player.wake();
    };
    const transmit = (frame) =>
      tcp.send(frame, () => receive(other.link.socket.receive(frame, network.now)));
    const socket = (link.socket = new SocketPath(settings, transmit, 0));
    socket.setOpen(true);
    end.udp = new Path(network, undefined, undefined, undefined, { delay: 50, ...conditions });
    end.udp.deliver = (packet) => {
      other.link.socket.handleDirect(network.now);
      receive(packet);
    };
    network.stream(player, link).paths.push({
      send: (packet) =>
        (!socket.isTaken || socket.send(packet, network.now)) && end.udp.send(packet),
    });
  }
  const run = (ms, publish = undefined) =>
    network.run(ms, 50, () => {
      for (const { link, player, changes } of network.now % ADVANCE_MS ? [] : ends) {
        link.socket.poll(network.now);
        player.wake();
        const { isInUse } = link.socket.status;
        if (isInUse !== (changes.at(-1)?.isInUse ?? false)) changes.push({ isInUse });
      }
      publish?.(ends[0].player);
    });
  const set = (path, conditions) => ends.forEach((end) => Object.assign(end[path], conditions));
  const inUse = () => ends.map(({ link }) => link.socket.status.isInUse);
  return { network, a: ends[0], b: ends[1], run, set, inUse };
}

const move = (player) => player.publish(thing(1, player.now));
const crowd = (random) => (player) =>
  player.publish(
    Array.from({ length: 100 }, (_, id) =>
      thing(id, player.now, { scale: { x: random(), y: random(), z: random() } }),
    ),
  );
const statesOf = ({ player }, since = 0) => player.of('state').filter(({ at }) => at >= since);
const longestGap = (states) => Math.max(...states.slice(1).map(({ at }, i) => at - states[i].at));
const oldestAge = (states) => Math.max(...states.map(({ at, time }) => at - time));

describe.each([1, 2, 3, 4, 5])('seed %i', (seed) => {
  test.each([
    ['both ways', ['a', 'b']],
    ['towards the receiver', ['a']],
    ['towards the sender', ['b']],
  ])(
    'when UDP fails %s, the socket takes over within a second, and gives way after',
    (_, sides) => {
      const world = pair(seed, undefined, { loss: 0.05 });
      const { b, run, inUse } = world;
      run(2000 + 50 * seed, move);
      expect(inUse()).toEqual([false, false]);
      for (const side of sides) world[side].udp.down = true;
      run(1000, move);
      expect(inUse()).toEqual([true, true]);
      run(8000, move);
      for (const side of sides) world[side].udp.down = false;
      run(1000, move);
      expect(inUse()).toEqual([false, false]);
      expect(longestGap(statesOf(b))).toBeLessThan(1000);
      const times = statesOf(b).map(({ time }) => time);
      expect([new Set(times).size, b.player.of('leave')]).toEqual([times.length, []]);
    },
  );

  test('an idle link notices within a second too, and 10% loss is hardly ever taken for an outage', () => {
    const { a, b, run, set, inUse } = pair(seed, { graceMs: 1000 }, { loss: 0.1 });
    run(60_000);
    expect(Math.max(a.changes.length, b.changes.length)).toBeLessThanOrEqual(2);
    set('udp', { down: true });
    run(1000);
    expect(inUse()).toEqual([true, true]);
  });

  test('a path that slows to a tenth gets the newest state, with a queue that does not grow', () => {
    const { network, a, b, run } = pair(seed, undefined, { down: true });
    run(5000, crowd(network.random));
    a.tcp.bitrate = 60_000;
    run(120_000, crowd(network.random));
    const states = statesOf(b, 15_000);
    expect(oldestAge(states)).toBeLessThan(800);
    expect(new Set(states.map(({ object }) => object.id)).size).toBe(100);
    expect(b.player.of('leave')).toEqual([]);
  });

  test("TCP's retransmissions are not taken for congestion", () => {
    const { b, run, set } = pair(seed, undefined, { down: true });
    set('tcp', { loss: 0.05 });
    run(30_000, move);
    expect(statesOf(b, 1000).length).toBeGreaterThan(0.97 * 20 * 29);
  });
});

test('a pair that goes direct in time puts nothing on the relay, and one that does not is relayed', () => {
  const direct = pair(1, { graceMs: 1000 }, { down: true });
  direct.run(700, move);
  direct.set('udp', { down: false });
  direct.run(10_000, move);
  expect(direct.a.tcp.bytes + direct.b.tcp.bytes).toBe(0);

  const blocked = pair(1, { graceMs: 1000 }, { down: true });
  blocked.run(1400, move);
  expect(statesOf(blocked.b)[0].at).toBeGreaterThan(1000);
});

test("a sender keeps to the relay's rate, and uses it", () => {
  const { network, a, run } = pair(1, { graceMs: 0, maxBitrate: 100_000 }, { down: true });
  run(20_000, crowd(network.random));
  expect((8 * a.tcp.bytes) / 20 / 100_000).toBeCloseTo(1, 1);
});

test('a socket that hangs does not keep a link from UDP', () => {
  const { b, run, set, inUse, network } = pair(1, undefined, { down: true });
  run(2000, crowd(network.random));
  set('tcp', { isHanging: true });
  run(2000, crowd(network.random));
  set('udp', { down: false });
  run(2000, move);
  expect([inUse(), oldestAge(statesOf(b, 5500)) < 100]).toEqual([[false, false], true]);
});

test('frames that a relay has dropped do not close the window for good', () => {
  const { a, b, run, network } = pair(1, undefined, { down: true });
  run(2000, crowd(network.random));
  a.tcp.isHanging = true;
  run(1000, crowd(network.random));
  a.tcp.isHanging = false;
  run(2000, move);
  expect(statesOf(b).at(-1).at).toBeGreaterThan(4900);
});

test('a pause of our own is not blamed on the path', () => {
  const socket = new SocketPath({ graceMs: 0 }, () => undefined, 0);
  socket.setOpen(true);
  socket.handleDirect(0);
  socket.poll(0);
  socket.poll(5000);
  expect([socket.isTaken, socket.status.isDirect]).toEqual([false, true]);
});
