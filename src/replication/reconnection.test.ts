import { expect, test } from 'vitest';
import { liveCatalogOf } from '../common/internal-types.js';
import { Network, thing } from './testing/network.js';

const blob = (fill) => ({ type: 'Unknown', tag: 30_000, data: new Uint8Array(5000).fill(fill, 1) });

/** Two players whose links all lead to one named peer. */
function named(options) {
  const network = new Network(1);
  const [a, b] = [network.player(options), network.player(options)];
  const connect = () => network.connect(a, b, {}, { source: { scope: 'name a', name: 'a' } });
  return { network, a, b, connect, ...connect() };
}

test('a removal made between a dead link and its successor arrives', () => {
  const { network, a, b, connect, there, back } = named();
  a.publish([thing(1, 1), thing(2, 1), thing(3, 1)]);
  network.run(3000);
  there.down = back.down = true;
  a.remove(3, 2);
  a.remove(3, 3);
  a.publish(thing(3, 2));
  network.run(1000);
  connect();
  network.run(500);
  expect([...b.view.keys()]).toEqual(['3:1', '3:3']);
  expect(b.of('join')).toHaveLength(1);
});

test.each([0, 1500, 3000])(
  'a large object is back after an outage whose way back ends %i ms later',
  (lag) => {
    const { network, a, b, there, back } = named();
    a.publish(blob(1));
    network.run(5000);
    there.down = back.down = true;
    network.run(7000);
    there.down = false;
    network.run(lag);
    back.down = false;
    network.run(3000);
    expect(b.of('leave')).toHaveLength(1);
    expect([...b.view.keys()]).toEqual(['30000:0']);
  },
);

test('an object that the old link hid is shown by a new one', () => {
  const { network, a, b, connect, linkA, there } = named();
  a.publish(thing(1, 1));
  network.run(1000);
  a.replica.setVisible(linkA, '3:1', false, a.now);
  a.wake();
  network.run(1000);
  expect(b.view.size).toBe(0);
  there.down = true;
  connect();
  network.run(500);
  expect(b.view.size).toBe(1);
});

test('a stream whose number has come round again can send a large object', () => {
  const { network, a, b, connect, there, stream } = named();
  a.publish(blob(1));
  network.run(3000);
  for (let count = 0; count < 255; count++) a.replica.openStream(network.link(a), 'carrier', a.now);
  there.down = true;
  a.publish(blob(2));
  expect(connect().stream.sender.number).toBe(stream.sender.number);
  network.run(1000);
  expect(b.view.get('30000:0').data[1]).toBe(2);
});

test('a late viewer does not get a member that was removed from an array in fragments', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  const stream = network.stream(a, network.link(a), { room: 600 });
  a.publish(Array.from({ length: 28 }, (_, id) => thing(id, 1)));
  network.run(3000);
  a.publish(thing(6, 2));
  a.remove(3, 5);
  a.remove(3, 6);
  network.run(80_000);
  network.path(stream, b, network.link(b));
  network.run(5000);
  expect(b.view.size).toBe(26);
});

test('the types that a later release sends for its own use raise no event', () => {
  const { network, a, b } = named({ catalog: liveCatalogOf([]) });
  a.publish([{ type: 'Unknown', tag: 0x1fff81, data: Uint8Array.of(0, 1) }, thing(1, 1)]);
  network.run(500);
  a.remove(0x1fff81, 0);
  network.run(500);
  expect(b.of('state').map(({ object }) => object.type)).toEqual(['Object1']);
  expect([...b.of('remove'), ...b.of('error')]).toEqual([]);
});

test('an object that the old link showed is removed by a new one that hides it', () => {
  const { network, a, b, there, back } = named();
  back.source = { scope: 'name b', name: 'b' };
  a.publish([thing(1, 1), thing(2, 1)]);
  network.run(1000);
  there.down = back.down = true;
  const [linkA, linkB] = [a, b].map((player) => network.link(player, { twoWay: true }));
  a.replica.setVisible(linkA, '3:1', false, a.now);
  network.path(network.stream(a, linkA), b, linkB, {}, there.source);
  network.path(network.stream(b, linkB), a, linkA, {}, back.source);
  network.run(1000);
  expect([...b.view.keys()]).toEqual(['3:2']);
});

test('a member that comes and goes does not hold up the rest of an array in fragments', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  network.connect(a, b, {}, { frameMs: 33, room: 330 });
  a.publish(Array.from({ length: 25 }, (_, id) => thing(id, 1)));
  network.run(1000, 50, (step) => (step % 2 ? a.remove(3, 0) : a.publish(thing(0, 2))));
  expect(b.view.size).toBeGreaterThanOrEqual(24);
});
