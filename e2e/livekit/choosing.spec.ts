// `receiveFrom`: whose state a player gets, and what stays true for the rest.

import { both, eventually, expect } from '../support/fixtures.js';
import { expectHeads, expectNoErrors, expectView, reconnect, test } from './fixtures.js';

const link = { roomWide: ['Place'] };

test('players who are left out stay peers, with their messages and shared objects @mixed', async ({
  join,
  browsers,
  firewall,
}) => {
  const ann = await join('ann', { link });
  const bob = await join('bob', { link, browser: browsers[1] });
  const cy = await join('cy', { link, browser: browsers[1] });
  const pages = [ann, bob, cy];
  await expectHeads({ ann, bob, cy }, 1);
  await ann.evaluate(() => {
    makeWorld();
    world.publish([thing(1, 1), thing(2, 2)]);
    game.publish([...range(50).map((id) => thing(id, id)), { type: 'Place', id: 0, x: 1 }]);
  });
  await both([bob, cy], () => makeWorld());
  await expectView(pages, { host: 'ann', 1: 'ann 1', 2: 'ann 2' });

  // No one receives the host, and no two receive each other.
  firewall.set({ loss: 0.1 });
  await ann.evaluate(() => link.receiveFrom(['bob']));
  await bob.evaluate(() => link.receiveFrom(['cy']));
  await cy.evaluate(() => link.receiveFrom([]));
  await expect
    .poll(() => both(pages, () => [subscribed(), heads()]))
    .toEqual([
      [['bob'], { bob: 1, cy: null }],
      [['cy'], { ann: null, cy: 1 }],
      [[], { ann: null, bob: null }],
    ]);
  const ofAnn = () =>
    game.peers
      .get('ann')
      .sampleAll()
      .map(({ type, x }) => x ?? type);
  await ann.evaluate(() => game.publish([head(1, 2), { type: 'Place', id: 0, x: 7 }]));
  await eventually(cy, ofAnn).toEqual([7]);

  await both(pages, () => Promise.all(range(20).map((id) => game.send(hit(id)))));
  await cy.evaluate(() => game.send(hit(20), { to: 'ann' }));
  const fromCy = () =>
    log
      .filter(({ type, peer }) => type === 'Hit' && peer.id === 'cy')
      .map(({ message }) => message.id);
  await eventually(ann, fromCy).toEqual([...Array(21).keys()]);
  expect(await both(pages, () => hits().length)).toEqual([41, 40, 40]);

  const wins = await both([bob, cy], () => world.claim('Object1', 1, { hold: true }));
  expect([...wins].sort()).toEqual([false, true]);
  await (wins[0] ? bob : cy).evaluate(() => world.publish(thing(1, 10)));
  const owned = `${wins[0] ? 'bob' : 'cy'} 10`;
  await expectView(pages, { host: 'ann', 1: owned, 2: 'ann 2' });

  // What has rested all along comes back, with what changed meanwhile, and is drawn.
  await cy.evaluate(() => link.receiveFrom(['ann']));
  await eventually(cy, () => [heads(), game.peers.get('ann').sampleAll().length]).toEqual([
    { ann: 2, bob: null },
    52,
  ]);
  expect(await both(pages, () => story())).toEqual(pages.map(() => ['join', 'join']));

  await ann.evaluate(() => game.close());
  await eventually(bob, () => view().host).toMatch(/bob|cy/);
  const { host } = await bob.evaluate(() => view());
  await expectView([bob, cy], { host, 1: owned, 2: `${host} 2` });
  await cy.evaluate(() => link.receiveFrom('all'));
  await expectHeads({ bob, cy }, 3);
  await expectNoErrors(pages);
});

test('a newcomer subscribes to the nearest alone, and follows them as they move', async ({
  join,
  openPlayer,
}) => {
  const others = {};
  for (const [name, x] of [
    ['bob', 1],
    ['cy', 5],
  ]) {
    others[name] = await join(name, { link });
    await others[name].evaluate((x) => game.publish([head(1, x), { type: 'Place', id: 0, x }]), x);
  }
  const ann = await openPlayer('ann', { link, connect: { autoSubscribe: false } });
  await ann.evaluate(async () => {
    window.everSubscribed = [];
    room.on('trackSubscribed', (_track, _publication, { identity }) =>
      everSubscribed.push(identity),
    );
    const joining = join();
    link.receiveFrom([]);
    await joining;
    setInterval(() => {
      const placed = [...game.peers.values()].filter((peer) => peer.get('Place', 0));
      placed.sort((a, b) => a.get('Place', 0).x - b.get('Place', 0).x);
      if (placed.length === 2) link.receiveFrom([placed[0].id]);
    }, 50);
  });
  await eventually(ann, () => heads()).toEqual({ bob: 1, cy: null });
  await others.bob.evaluate(() => game.publish({ type: 'Place', id: 0, x: 9 }));
  await eventually(ann, () => [heads(), subscribed()]).toEqual([{ bob: null, cy: 5 }, ['cy']]);
  expect(await ann.evaluate(() => [everSubscribed, story()])).toEqual([
    ['bob', 'cy'],
    ['join', 'join'],
  ]);
  await expect(ann.evaluate(() => link.receiveFrom('bob'))).rejects.toThrow(/a list of identities/);

  // One who cannot send data packets cannot be left out, and so is still heard.
  const dee = await join('dee', { link, grant: { canPublishData: false } });
  await dee.evaluate(() => game.publish(head(1, 4)));
  await eventually(ann, () => heads()).toEqual({ bob: null, cy: 5, dee: 4 });
  await expectNoErrors([ann, dee]);
});

test('those who are left out stay through a blocked page and a full reconnect', async ({
  join,
}) => {
  const game = { timeoutMs: 3000 };
  const [ann, bob, cy] = await Promise.all(
    ['ann', 'bob', 'cy'].map((name) => join(name, { game })),
  );
  await expectHeads({ ann, bob, cy }, 1);
  await ann.evaluate(() => link.receiveFrom(['bob']));
  await eventually(ann, () => heads()).toEqual({ bob: 1, cy: null });

  await ann.evaluate(() => {
    for (const until = performance.now() + 4000; performance.now() < until;);
  });
  await reconnect(ann, 'full-reconnect');
  await both([bob, cy], () => (game.publish(head(1, 2)), game.send(hit(1))));
  await eventually(ann, () => [heads(), subscribed(), hits()]).toEqual([
    { bob: 2, cy: null },
    ['bob'],
    [1, 1],
  ]);
  expect(await ann.evaluate(() => story())).toEqual(['join', 'join']);
  await expectNoErrors([ann, bob, cy]);
});
