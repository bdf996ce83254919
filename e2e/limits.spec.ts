import { eventually, expect, joinPair, test } from './support/fixtures.js';

test.beforeEach(async ({ a, b }) => {
  await joinPair(a, b);
  await a.evaluate(() => {
    window.node = (id, parent, type = 'Object1') => ({ ...thing(id, id), parent, type });
    window.refusalOf = (action) => {
      try {
        action();
      } catch ({ code, message }) {
        return `${code}: ${message}`;
      }
    };
  });
});

test('cycles and towers of parents are refused at the call @firefox', async ({ a, b }) => {
  const refusals = await a.evaluate(() => {
    game.publish([node(1), node(2, 1), node(5, undefined, 'Object2'), node(5, 5)]);
    return [
      () => game.publish([node(3), node(4, 4)]),
      () => game.publish(node(1, 2)),
      () => game.publish(node(1, 2, 'Object2')),
      () => game.remove('Object2', 5),
      () => game.publish(range(34).map((at) => node(100 + at, 101 + at))),
    ].map(refusalOf);
  });
  for (const refusal of refusals.slice(0, 4)) expect(refusal).toMatch(/^invalid-value: .*cycle/);
  expect(refusals[4]).toMatch(/^limit-exceeded: .*32 ancestors/);
  await a.evaluate(() => game.publish(head(1, 1)));
  await eventually(b, () => [...game.peers.values()][0].sampleAll().length).toBe(5);
  expect(await b.evaluate(() => errors())).toEqual([]);
});

test('a parent and its child can swap, in one array or in two calls @firefox', async ({ a, b }) => {
  const parents = () =>
    [1, 2].map((id) => [...game.peers.values()][0].get('Object1', id)?.parent ?? null);
  await a.evaluate(() => game.publish([node(1), node(2, 1)]));
  await eventually(b, parents).toEqual([null, 1]);
  await a.evaluate(() => game.publish([node(1, 2), node(2)]));
  await eventually(b, parents).toEqual([2, null]);
  // By its priority, the second call overtakes the first.
  await a.evaluate(() => (game.publish(node(1)), game.publish(node(2, 1), { priority: 100 })));
  await eventually(b, parents).toEqual([null, 1]);
  expect(await b.evaluate(() => errors())).toEqual([]);
});

test('more bytes or objects than a peer holds are refused at the call', async ({ a, b }) => {
  const refusals = await a.evaluate(() => {
    link.setInterest(({ type }) => type === 'Head1');
    const blob = (id) => ({ type: 'Unknown', tag: 20_000, data: new Uint8Array(400_000).fill(id) });
    return [
      () => game.publish(range(81).map(blob)),
      () => game.publish(range(80).map(blob)),
      () => game.publish(head(2, 2)),
      () => game.remove(20_000, 0),
      () => new TickCollector(game, { rate: 1 }),
      () => game.publish(range(16_384 - 79).map((id) => node(id))),
      () => game.publish(head(1, 1)),
    ].map(refusalOf);
  });
  const bytes = expect.stringMatching(/^limit-exceeded: .*32000000 bytes/);
  const objects = expect.stringMatching(/^limit-exceeded: .*16384 objects/);
  expect(refusals).toEqual([bytes, undefined, bytes, undefined, undefined, objects, undefined]);
  await eventually(b, () => [...seenX('Head1', 1), ...seenX('Head1', 2)]).toEqual([1, undefined]);
  expect(await b.evaluate(() => errors())).toEqual([]);
});
