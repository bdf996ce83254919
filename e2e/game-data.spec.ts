// Nested types, requests, private state and what a room shares, across threads and real connections.

import { ADDRESS } from './support/browsers.js';
import { cardGame, loadCards } from './support/card-game.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect } from './support/fixtures.js';
import { expectMesh, expectQuiet, expectTransports, serve } from './support/rooms.js';
import { LOSSY, test } from './support/server-games.js';

async function sitDown(page, url, name, version) {
  await loadCards(page, version);
  return page.evaluate(
    async ([url, name]) => {
      await join(url, { types, data: { name } });
      window.world = new SharedWorld(game);
      await world.ready;
      window.tablesAtReady = world.all('Table').length;
      window.names = () => [...room.players.values()].flatMap(({ data }) => data.name ?? []).sort();
      window.hands = () =>
        [...game.peers.values()].flatMap((peer) => peer.get('Hand', 1)?.cards ?? []);
      return room.id;
    },
    [url, name],
  );
}

async function reload(page) {
  await page.reload();
  await page.evaluate(confineCandidates, ADDRESS);
}

const playRounds = async () => {
  for (let count = 0; count < 10; count++) {
    await world.update('Table', 1, (table) => ({ ...table, round: table.round + 1 }));
    await new Promise((resolve) => setTimeout(resolve, 300 * Math.random()));
  }
};

test('a mesh shares a table, deals private hands and keeps one clock, through loss, a reload and a leave', async ({
  a,
  b,
  openPlayer,
  server,
}) => {
  const c = await openPlayer();
  await sitDown(a, server.room, 'a');
  await a.evaluate(() =>
    world.publish({
      type: 'Table',
      id: 1,
      seats: JSON.parse('{"__proto__":{"name":"x"}}'),
      notes: { deck: [1] },
    }),
  );
  const [idB, idC] = await Promise.all([
    sitDown(b, server.room, 'b'),
    sitDown(c, server.room, 'c'),
  ]);
  expect(
    await both([b, c], () => [tablesAtReady, JSON.stringify(world.get('Table', 1).seats)]),
  ).toEqual(Array(2).fill([1, '{"__proto__":{"name":"x","at":{"x":0,"y":0}}}']));
  await expectMesh([a, b, c]);
  await both([a, b, c], () =>
    room.players.forEach(({ link }) => link.simulate({ loss: 0.1, delayMs: 30 })),
  );
  await both([a, b, c], playRounds);
  for (const page of [a, b, c]) await eventually(page, () => world.get('Table', 1).round).toBe(30);

  const deal = (card, to) =>
    a.evaluate(
      ([card, to]) => game.publish({ type: 'Hand', id: 1, cards: [card] }, { to }),
      [card, to],
    );
  await deal('ace', idB);
  await eventually(b, () => hands()).toEqual(['ace']);
  await reload(c);
  await sitDown(c, server.room, 'c');
  await deal('king', idC);
  await eventually(c, () => hands()).toEqual(['king']);
  await eventually(b, () => hands()).toEqual([]);
  const seen = () => [...new Set(log.flatMap(({ object }) => object?.cards ?? []))];
  expect(await both([b, c], seen)).toEqual([['ace'], ['king']]);

  await b.evaluate(() =>
    game.handle('Buy', ({ message, refuse }) =>
      message.item === 'hat' ? { coins: 90 } : refuse('Sold out'),
    ),
  );
  const buy = (item) =>
    c.evaluate(
      ([item, to]) =>
        game.request({ type: 'Buy', item }, { to }).catch(({ code, message }) => [code, message]),
      [item, idB],
    );
  expect([await buy('hat'), await buy('car')]).toEqual([
    { coins: 90 },
    ['request-refused', 'Sold out'],
  ]);

  await b.evaluate(() => Promise.all(['B', 'Bo', 'Bob'].map((name) => room.setData({ name }))));
  await a.evaluate(() => room.leave());
  await eventually(c, () => names()).toEqual(['Bob']);
  await c.evaluate(() =>
    world.update('Table', 1, (table) => ({ ...table, round: table.round + 1 })),
  );
  await eventually(b, () => world.get('Table', 1).round).toBe(31);
  // Here the pages have the server's own clock to be held against.
  for (const page of [b, c])
    await eventually(page, () => Math.abs(room.now() - Date.now())).toBeLessThan(10);
  await expectQuiet([b, c]);
});

test("a server's pages list each other, ask it, and edit its table, through an outage @firefox", async ({
  a,
  b,
  serveGame,
}) => {
  const bought = [];
  const renamed = [];
  const server = await serveGame(
    (game, { SharedWorld }) => {
      new SharedWorld(game).publish({ type: 'Table', id: 1 });
      game.on('join', ({ peer }) =>
        game.publish({ type: 'Hand', id: 1, cards: [peer.id] }, { to: peer }),
      );
      game.on('data', ({ data }) => renamed.push(data.name));
      game.handle('Buy', ({ message }) => ({ coins: bought.push(message.item) }));
    },
    {
      types: cardGame(await import('../dist/index.js')),
      listPlayers: true,
      admit: ({ data }) => data.name !== 'root' || { ok: false, reason: 'That name is taken' },
    },
  );
  server.relay.set(LOSSY);
  await sitDown(a, server.room, 'a');
  await a.evaluate(() => {
    window.told = [];
    for (const type of ['playerJoined', 'data', 'playerLeft'])
      room.on(type, ({ player }) => player.isServer || told.push(`${type} ${player.data.name}`));
  });
  const idB = await sitDown(b, server.room, 'b');
  expect(await both([a, b], () => tablesAtReady)).toEqual([1, 1]);
  await eventually(b, () => [hands(), names()]).toEqual([[idB], ['a']]);
  await eventually(a, () => hands()).toEqual([]);
  await expectTransports([a, b], 'rtp');

  const playing = both([a, b], playRounds);
  server.relay.set({ down: true });
  await b.evaluate(() => livingSockets().at(-1).close(4000));
  const outcomes = b.evaluate(async () => [
    await room.setData({ name: 'root' }).catch(({ code, message }) => `${code}: ${message}`),
    await room.setData({ name: 'Bob' }).then(() => room.data),
    await game.request({ type: 'Buy', item: 'hat' }),
  ]);
  expect(await outcomes).toEqual([
    'data-refused: That name is taken',
    { name: 'Bob' },
    { coins: 1 },
  ]);
  server.relay.set({ down: false });
  await playing;
  await b.evaluate(() => room.leave());
  await eventually(a, () => [world.get('Table', 1).round, told]).toEqual([
    20,
    ['playerJoined b', 'data Bob', 'playerLeft Bob'],
  ]);
  expect([bought, renamed, server.errors]).toEqual([['hat'], ['Bob'], []]);
});

test('after a deploy an open tab is told which field differs, and keeps what was appended', async ({
  a,
  b,
  server,
}) => {
  await sitDown(a, server.room, 'old');
  await sitDown(b, server.room, 'new', { isSwapped: true, isNewer: true });
  await b.evaluate(() => {
    game.publish([
      { type: 'Wallet', id: 1, coins: 5, gems: 100 },
      { type: 'Hand', id: 1, cards: ['ace'] },
    ]);
    world.publish([
      { type: 'Table', id: 1, stake: 7 },
      { type: 'Tally', id: 1, count: 1, by: 3 },
    ]);
  });
  await eventually(a, () => [hands(), world.all('Tally').length]).toEqual([['ace'], 1]);
  expect(await a.evaluate(() => [errors(), log.filter(({ type }) => type === 'Wallet')])).toEqual([
    [expect.stringMatching(/^type-mismatch: Wallet.coins /)],
    [],
  ]);
  await b.evaluate(() => room.leave());
  await a.evaluate(() => world.update('Tally', 1, ({ type, id }) => ({ type, id, count: 2 })));
  await reload(b);
  await sitDown(b, server.room, 'new', { isNewer: true });
  expect(
    await b.evaluate(() => [world.get('Table', 1).stake, world.get('Tally', 1), errors()]),
  ).toEqual([7, { type: 'Tally', id: 1, count: 2, by: 3 }, []]);
});

test('a page whose own clock is wrong has the time of the room, also when its server restarts', async ({
  a,
}) => {
  const first = await serve();
  await a.evaluate(() => {
    const { now } = Date;
    Object.assign(window, { trueNow: now, times: [] });
    Date.now = () => now() + 3_600_000;
  });
  await a.evaluate(
    async (url) => (await join(url), setInterval(() => times.push(room.now()), 5)),
    first.room,
  );
  await first.close();
  const changing = a.evaluate(() => room.setData({ name: 'Ada' }));
  const second = await serve({ port: first.port });
  await changing;
  await eventually(a, () => Math.abs(room.now() - trueNow())).toBeLessThan(10);
  expect(await a.evaluate(() => times.filter((time, at) => time < times[at - 1]))).toEqual([]);
  await second.close();
});

test('a private object takes only the link of its peer, named or not, and no one-way link', async ({
  a,
}) => {
  await loadCards(a);
  const result = await a.evaluate(async () => {
    const hand = { type: 'Hand', id: 1, cards: ['ace'] };
    const dealer = new GameState({ types });
    const call = async (options) => {
      const [near, far, guest] = [
        new RTCPeerConnection(),
        new RTCPeerConnection(),
        new GameState({ types }),
      ];
      const hands = [];
      guest.on('Hand', ({ object }) => hands.push(...object.cards));
      dealer.connect(near, options);
      guest.connect(far);
      near.onicecandidate = ({ candidate }) => far.addIceCandidate(candidate);
      far.onicecandidate = ({ candidate }) => near.addIceCandidate(candidate);
      const joined = dealer.waitFor('join');
      await near.setLocalDescription();
      await far.setRemoteDescription(near.localDescription);
      await far.setLocalDescription();
      await near.setRemoteDescription(far.localDescription);
      guest.on('Buy', () => undefined);
      return { hands, peer: (await joined).peer };
    };
    dealer.publish(hand, { to: 'late' });
    const guests = [await call(), await call(), await call({ peer: () => 'late' })];
    const delivered = () => dealer.send({ type: 'Buy', item: '' });
    await delivered();
    dealer.publish({ ...hand, cards: ['king'] }, { to: guests[1].peer });
    await delivered();

    const speaker = new GameState({ types });
    speaker.publish(hand, { to: 'b' });
    const told = speaker.waitFor('error');
    speaker.connect(new RTCPeerConnection(), { direction: 'sendonly' });
    const refusals = [(await told).error.path];
    try {
      speaker.publish(hand, { to: 'b' });
    } catch ({ path }) {
      refusals.push(path);
    }
    return [guests.map(({ hands }) => [...new Set(hands)]), refusals];
  });
  expect(result).toEqual([
    [[], ['king'], ['ace']],
    ['to', 'to'],
  ]);
});
