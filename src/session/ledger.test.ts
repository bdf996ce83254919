import { describe, expect, test, vi } from 'vitest';
import { failureOf } from '../codec/testing/helpers.js';
import { MAX_OBJECTS, MAX_STATE_BYTES } from '../common/limits.js';
import { Network, thing } from '../replication/testing/network.js';
import { publishedBy } from './outgoing-state.js';
import { SimulatedSession } from './testing/simulated-session.js';
import { TickCollector } from './tick-collector.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const node = (id, parent, type = 'Object1') => thing(id, 0, { parent, type });
/** Each is the child of the one before. */
const chain = (count, first = 0) =>
  range(count).map((at) => node(first + at, at ? first + at - 1 : undefined));
const blob = (id, bytes) => ({
  type: 'Unknown',
  tag: 20_000,
  data: new Uint8Array(bytes).fill(id, 0, 1),
});
const codeOf = (action) => failureOf(action).code;
const alone = () => new SimulatedSession(new Network(1));

function pair(conditions = {}, seed = 1) {
  const network = new Network(seed);
  const [a, b] = [new SimulatedSession(network), new SimulatedSession(network)];
  const errors = [];
  b.on('error', ({ error }) => errors.push(error.code));
  const link = network.connect(a.player, b.player, conditions, { maxBitrate: 1e8 });
  return { network, a, b, errors, ...link };
}

const parentsIn = (objects) =>
  Object.fromEntries([...objects].map(([key, { parent }]) => [key, parent]));

describe('parents', () => {
  test.each([
    ['its own parent', [], [node(1, 1)]],
    ['a bigint', [node(1, 2n)], [node(2n, 1)]],
    ['one array', [], [node(9), node(1, 2), node(2, 1)]],
    ['a long ring', [], range(100).map((id) => node(id, (id + 1) % 100))],
    ['a ring with a tail', [], [node(0, 1), node(1, 2), node(2, 1)]],
    ['two types', [node(1, 2, 'Object2')], [node(2, 1)]],
    ['an object that takes over an id', [node(1), node(2, 1)], [node(1, 2, 'Object2')]],
  ])('a cycle through %s is refused, and nothing is published', (_, first, then) => {
    const a = alone();
    a.publish(first);
    const before = new Map(publishedBy(a));
    const send = vi.spyOn(a, 'sendState');
    const error = failureOf(() => a.publish(then));
    expect(error).toMatchObject({ code: 'invalid-value', path: expect.stringMatching(/parent$/) });
    expect(error.message).toContain('cycle');
    expect(publishedBy(a)).toEqual(before);
    expect(send).not.toHaveBeenCalled();
  });

  test('a removal that hands an id to a child is refused until the child has gone', () => {
    const a = alone();
    a.publish([node(1, undefined, 'Object2'), node(1, 1)]);
    expect(codeOf(() => a.remove('Object2', 1))).toBe('invalid-value');
    expect(publishedBy(a).size).toBe(2);
    a.remove('Object1', 1);
    a.remove('Object2', 1);
    expect(publishedBy(a).size).toBe(0);
  });

  test('32 ancestors arrive, and one more is refused at either end or in the middle', () => {
    const { network, a, b, errors } = pair();
    a.publish([node(0, 99), ...chain(33).slice(1)]);
    expect(failureOf(() => a.publish(node(33, 32)))).toMatchObject({ expected: 32, actual: 33 });
    expect(codeOf(() => a.publish(node(99)))).toBe('limit-exceeded');
    a.publish(chain(20, 100));
    expect(codeOf(() => a.publish(node(100, 19)))).toBe('limit-exceeded');
    network.run(500);
    expect([b.player.view.size, errors]).toEqual([53, []]);
  });

  test('a swap in one array arrives whole, in either order', () => {
    const { network, a, b, errors } = pair();
    a.publish([node(1), node(2, 1)]);
    network.run(500);
    for (const swap of [
      [node(1, 2), node(2)],
      [node(1), node(2, 1)],
    ]) {
      a.publish(swap);
      network.run(40);
      expect(parentsIn(b.player.view)).toEqual(parentsIn(publishedBy(a)));
    }
    expect(errors).toEqual([]);
  });

  test.each([10, 5000])('a swap whose first half is lost arrives, with a URL of %i', (length) => {
    const { network, a, b, errors, there } = pair();
    const mesh = (parent) => ({ ...node(1, parent, 'Mesh2'), url: 'x'.repeat(length) });
    a.publish([mesh(), node(2, 1)]);
    network.run(3000);
    there.down = true;
    a.publish(node(2));
    network.run(800);
    there.down = false;
    a.publish(mesh(2));
    network.run(3000);
    expect([parentsIn(b.player.view), errors]).toEqual([parentsIn(publishedBy(a)), []]);
  });

  test('a peer whose cycle stays is blamed', () => {
    const { network, a, errors } = pair();
    a.player.publish(node(1, 2));
    network.run(100);
    a.player.publish(node(2, 1));
    network.run(1500);
    expect(errors).toEqual(['invalid-value']);
  });

  test.each(range(10))('all that is accepted reaches a peer and a latecomer, seed %i', (seed) => {
    const { network, a, b } = pair({ loss: 0.2, jitter: 50 }, seed + 1);
    const pick = (count) => Math.floor(network.random() * count);
    const type = () => ['Object1', 'Object2'][pick(2)];
    const codes = new Set();
    network.run(3000, 10, () => {
      try {
        if (!pick(4)) a.remove(type(), pick(6));
        else a.publish(range(1 + pick(3)).map(() => node(pick(6), pick(8), type())));
      } catch (error) {
        codes.add(error.code);
      }
    });
    const late = network.player();
    network.connect(a.player, late);
    network.run(5000);
    expect([...codes]).toEqual(['invalid-value']);
    for (const { view } of [b.player, late])
      expect(parentsIn(view)).toEqual(parentsIn(publishedBy(a)));
  });
});

describe('totals', () => {
  const full = () => range(80).map((id) => blob(id, MAX_STATE_BYTES / 80));

  test('bytes are refused exactly where a peer would drop them', () => {
    const { network, a, b, errors, there } = pair({ delay: 1 });
    a.publish(full());
    expect(failureOf(() => a.publish([blob(0, 399_999), blob(80, 2)]))).toMatchObject({
      code: 'limit-exceeded',
      expected: MAX_STATE_BYTES,
      actual: MAX_STATE_BYTES + 1,
    });
    for (let waited = 0; b.player.view.size < 80 && waited < 120; waited++) network.run(1000);
    expect([b.player.view.size, errors]).toEqual([80, []]);

    // The new object overtakes the removal that makes room for it.
    there.down = true;
    a.remove(20_000, 0);
    network.run(2600);
    there.down = false;
    a.publish(blob(80, 400_000));
    network.run(10_000);
    expect([...b.player.view.keys()].sort()).toEqual([...publishedBy(a).keys()].sort());
  });

  test('one array may move bytes between objects at the limit', () => {
    const a = alone();
    a.publish(full());
    a.publish([blob(0, 450_000), blob(1, 350_000)]);
    expect(codeOf(() => a.publish(blob(80, 1)))).toBe('limit-exceeded');
  });

  test("a tick collector's mark takes a place, and an object named twice takes one", () => {
    const a = alone();
    a.publish(range(MAX_OBJECTS - 1).map((id) => node(id)));
    const ticks = new TickCollector(a, { rate: 1 });
    expect(codeOf(() => a.publish(node(MAX_OBJECTS)))).toBe('limit-exceeded');
    ticks.close();
    a.publish([node(MAX_OBJECTS), node(MAX_OBJECTS)]);
    expect(codeOf(() => new TickCollector(a, { rate: 1 }))).toBe('limit-exceeded');
    expect(a.observers.size).toBe(0);
  });

  test('what could not be sent is not counted', () => {
    const a = alone();
    vi.spyOn(a, 'sendState').mockImplementationOnce(() => a.prepare({ type: 'None' }));
    expect(codeOf(() => a.publish(node(1, 2)))).toBe('invalid-value');
    a.publish(node(2, 1));
    expect([...publishedBy(a).keys()]).toEqual(['3:2']);
  });
});
