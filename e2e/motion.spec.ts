// What is drawn, through the worker and a real connection. Smoothness is measured in bench/.

import { eventually, expect, joinPair, test } from './support/fixtures.js';

test('a view follows each life of a pooled bullet, though a removal is lost @mixed', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay, game: { delayMs: 400 } });
  await b.evaluate(() => {
    window.lives = [];
    const view = game.createView({
      create: () => lives[lives.push({ shots: new Set() }) - 1],
      update: (life, { position }) => (life.shots.add(position.y), (life.x = position.x)),
      destroy: (life) => (life.isGone = true),
    });
    setInterval(() => view.update(), 10);
  });
  const fire = (shot) =>
    a.evaluate(async (y) => {
      for (const x of [0, 2, 4, 6, 8, 10]) {
        game.publish({ ...thing(1, 0), position: { x, y, z: 0 } });
        await sleep(50);
      }
    }, shot);
  const drawn = () => lives.map(({ shots, x, isGone = false }) => [[...shots], x, isGone]);

  await fire(1);
  await eventually(b, drawn).toEqual([[[1], 10, false]]);
  relay.set({ down: true });
  await a.evaluate(() => game.remove('Object1', 1));
  await fire(2);
  relay.set({ down: false });
  await eventually(b, drawn).toEqual([
    [[1], 10, true],
    [[2], 10, false],
  ]);

  // The state that is published with a removal arrives too.
  await a.evaluate(() => (game.publish(thing(1, 11)), game.remove('Object1', 1)));
  await eventually(b, () => lives[1].isGone).toBe(true);
  expect(
    await b.evaluate(() => [
      log.filter(({ type }) => type === 'remove').length,
      log.at(-2).object.position.x,
      errors(),
    ]),
  ).toEqual([2, 11, []]);
});
