// Wrong values from the app or from a peer are named, and cost nothing else.

import { eventually, expect, joinPair, test } from './support/fixtures.js';

test('a wrong value throws at the call, naming the field, and nothing of its array is sent', async ({
  a,
  b,
}) => {
  await joinPair(a, b);
  const thrown = await a.evaluate(() =>
    [
      [head(1, 1), head(2, NaN)],
      { type: 'Unknown', tag: 20000, data: new Uint8Array(500_001) },
    ].map((objects) => {
      try {
        return game.publish(objects);
      } catch ({ code, path }) {
        return [code, path];
      }
    }),
  );
  expect(thrown).toEqual([
    ['invalid-value', 'Head1.position.x'],
    ['too-large', undefined],
  ]);
  await a.evaluate(() => game.publish(head(3, 3)));
  await eventually(b, () =>
    log.filter(({ object }) => object).map(({ object }) => object.id),
  ).toEqual([3]);
});

test('an interest that is wrong, or throws, leaves no link half made', async ({ a }) => {
  const outcome = await a.evaluate(async () => {
    start().publish(head(1, 1));
    const names = ['near', ({ lacking }) => lacking.field].map((interest) => {
      try {
        return game.connect(pc, { interest });
      } catch (error) {
        return error.path ?? error.name;
      }
    });
    return [...names, (await game.stats()).size, pc.getTransceivers().length];
  });
  expect(outcome).toEqual(['interest', 'TypeError', 0, 0]);
});

test('a peer that sends a bad object is named, and its good ones still arrive', async ({
  a,
  b,
}) => {
  await joinPair(a, b, { link: { peer: 'careless' } });
  // `publish` refuses a cycle, so this goes in below it, as from a sender that checks nothing.
  await a.evaluate(() => {
    const objects = [thing(1, 1), { ...thing(2, 1), parent: 2 }, thing(3, 3)];
    game.sendState(
      objects.map((object) => game.prepare(object)),
      objects.map(({ id }) => ({ key: `3:${id}` })),
      { time: performance.now(), priority: 1, teleport: false },
    );
  });
  await eventually(b, () => [1, 2, 3].flatMap((id) => seenX('Object1', id))).toEqual([
    1,
    undefined,
    3,
  ]);
  expect(
    await b.evaluate(
      () =>
        log
          .filter(({ error }) => error)
          .map(({ peer, error }) => [peer.id, error instanceof GameStateError, error.path])[0],
    ),
  ).toEqual(['careless', true, 'Object1.parent']);
});
