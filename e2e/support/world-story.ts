import { both, eventually, expect } from './fixtures.js';

/**
 * One game in a shared world, on any transport. `join(page, name)` connects a page's `game` to all
 * who are there, and `crash(page)` cuts it off with no goodbye. Each game needs the type `Hit`.
 */
export async function playInWorld({ pages, join, crash }) {
  const names = ['ann', 'bob', 'cy', 'dee'];
  const [ann, bob, cy, dee] = pages;
  const enter = async (page) => {
    const name = names[pages.indexOf(page)];
    await page.evaluate((name) => {
      window.world = new SharedWorld(game);
      const nameOf = (owner) => (owner === 'self' ? name : owner?.id);
      window.view = () => ({
        host: nameOf(world.host),
        ...Object.fromEntries(
          world
            .sampleAll()
            .map(({ id, position }) => [
              id,
              `${nameOf(world.ownerOf('Object1', id))} ${position.x}`,
            ]),
        ),
      });
    }, name);
    await join(page, name);
  };
  const expectAll = async (players, view) => {
    for (const page of players) await eventually(page, () => view()).toEqual(view);
  };

  await enter(ann);
  await ann.evaluate(() => world.publish([thing(1, 1), thing(2, 2)]));
  await enter(bob);
  await expectAll([ann, bob], { host: 'ann', 1: 'ann 1', 2: 'ann 2' });
  await enter(cy);
  await cy.evaluate(() => world.publish(thing(3, 3), { leavesWithOwner: true }));
  await expectAll([ann, bob, cy], { host: 'ann', 1: 'ann 1', 2: 'ann 2', 3: 'cy 3' });

  // Pages cannot be made to call in one instant, so each holds what it wins.
  const wins = await both([bob, cy], () => world.claim('Object1', 1, { hold: true }));
  expect([...wins].sort()).toEqual([false, true]);
  const winner = wins[0] ? bob : cy;
  await winner.evaluate(async () => {
    world.publish(thing(1, 10));
    world.give('Object1', 1, 'ann');
    await game.send(hit(1));
    await game.send(hit(2), { to: 'ann' });
  });
  await expectAll([ann, bob, cy], { host: 'ann', 1: 'ann 10', 2: 'ann 2', 3: 'cy 3' });
  expect(await both([ann, wins[0] ? cy : bob], () => hits())).toEqual([[1, 2], [1]]);

  await crash(ann);
  await expectAll([bob, cy], { host: 'bob', 1: 'bob 10', 2: 'bob 2', 3: 'cy 3' });
  await cy.evaluate(() => game.close());
  await enter(dee);
  await expectAll([bob, dee], { host: 'bob', 1: 'bob 10', 2: 'bob 2' });
  expect(await both([bob, dee], () => errors())).toEqual([[], []]);
}
