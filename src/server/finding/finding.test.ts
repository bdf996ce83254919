import { describe, expect, test, vi } from 'vitest';
import { listRooms } from '../../node/index.js';
import { Bot } from '../testing/bot.js';
import { codeOf, healthOf, join, range, serve, startServers, until } from '../testing/cluster.js';
import { joinMessage, Visitor } from '../testing/visitor.js';
import { sourceOf } from './guesses.js';

const DUEL = { match: { mode: 'duel' } };
const sizesOf = (rooms) => {
  const counts = new Map();
  for (const { name } of rooms) counts.set(name, (counts.get(name) ?? 0) + 1);
  return [...counts.values()].sort((a, b) => b - a);
};
const slowly = () => new Promise((resolve) => setTimeout(resolve, 30 * Math.random(), true));

describe.each([
  ['a mesh', 1, {}],
  ['a game server', 1, { game: () => undefined }],
  ['a mesh', 3, {}],
  ['a game server', 3, { game: () => undefined }],
])('with %s in %i processes,', (_, count, kind) => {
  const start = (options) => startServers(count, { ...kind, ...options });

  test.each([8, 41])('%i who ask in the same instant fill rooms of four', async (players) => {
    const { next } = await start({ maxPlayers: 4, admit: slowly });
    const rooms = await Promise.all(range(players).map(() => join(next(), DUEL)));
    expect(sizesOf(rooms)).toEqual([
      ...range(players >> 2).map(() => 4),
      ...range(players % 4 && 1).map(() => 1),
    ]);
    await until(() => rooms.every(({ isPlaying }) => isPlaying)).toBe(true);
  });

  test('match takes the fullest open room that has its labels', async () => {
    const { next, servers } = await start({ maxPlayers: ({ mode }) => (mode === 'duel' ? 3 : 2) });
    const make = async (labels, players) => {
      const { name } = await servers[0].createRoom({ labels, isListed: true });
      for (let at = 0; at < players; at++) await join(`${next()}/${name}`);
      await until(async () => (await servers[0].getRoom(name)).players).toBe(players);
      return name;
    };
    const [small, large, locked] = [
      await make(DUEL.match, 1),
      await make({ mode: 'duel', map: 7 }, 2),
      await make(DUEL.match, 2),
    ];
    await make({ mode: 'race' }, 1);
    expect(await servers.at(-1).updateRoom(locked, { isLocked: true })).toMatchObject({
      isLocked: true,
      maxPlayers: 3,
    });
    await until(async () => (await servers[0].getRoom(locked)).isLocked).toBe(true);

    const first = await join(next(), DUEL);
    expect([first.name, first.labels]).toEqual([large, { mode: 'duel', map: 7 }]);
    expect((await join(next(), DUEL)).name).toBe(small);
    expect((await join(next(), { match: { mode: 'duel', map: '7' } })).name).not.toBeOneOf([
      small,
      large,
      locked,
    ]);
    expect(await codeOf(join(`${next()}/${locked}`))).toBe('room-locked');
    expect(await codeOf(join(`${next()}/${large}`))).toBe('room-full');
  });

  test('a reload returns to its room, where no one has taken its place, even once that is locked', async () => {
    const { next, servers } = await start({ maxPlayers: 2 });
    const visit = (fields) => Visitor.join(next(), { wish: DUEL, takesPackets: true, ...fields });
    const ada = await join(next(), DUEL);
    const bo = await Bot.join(next(), { join: { wish: DUEL, isSocketOnly: true } });
    const [{ secret }, lastRoom] = [bo.visitor.join, ada.name];
    if (kind.game) await bo.waitFor('join');
    bo.close({ crash: true });
    await bo.visitor.closed;
    expect((await visit()).answer.room.name).not.toBe(lastRoom);
    await servers[0].updateRoom(lastRoom, { isLocked: true });
    const back = await visit({ secret, lastRoom });
    expect([back.id, back.answer.room.name]).toEqual([bo.id, lastRoom]);
    // One who only says that it was there is matched like any other.
    expect((await visit({ lastRoom })).answer.room.name).not.toBe(lastRoom);
  });

  test('a private room is joined by its code, however that is typed', async () => {
    const { next } = await start();
    const host = await join(next(), { create: { isPrivate: true, labels: { map: 'ice' } } });
    expect(host.code).toMatch(/^[B-Z2-9]{6}$/);
    const typed = ` ${host.code.slice(0, 3).toLowerCase()}-${host.code.slice(3)}\n`;
    const friend = await join(next(), { code: typed });
    expect([friend.name, friend.code, friend.labels]).toEqual([
      host.name,
      host.code,
      { map: 'ice' },
    ]);
    expect(await listRooms(next())).toEqual([]);
    expect((await join(next(), { match: { map: 'ice' } })).name).not.toBe(host.name);
    for (const [url, options] of [
      [next(), { code: 'AAAAAA' }],
      [next(), { code: '' }],
      [`${next()}/typo`, { create: false }],
    ])
      expect(await codeOf(join(url, options))).toBe('room-not-found');
    await Promise.all([host.leave(), friend.leave()]);
    await until(() =>
      join(next(), { code: host.code }).then(
        (room) => room.leave(),
        ({ code }) => code,
      ),
    ).toBe('room-not-found');
  });

  test('the list is filtered and paged, and has only rooms that ask to be in it', async () => {
    const { next, servers } = await start();
    await join(`${next()}/hidden`, { create: { labels: { odd: true } } });
    for (const at of range(5))
      await join(`${next()}/r${at}`, { create: { isListed: true, labels: { odd: at % 2 === 1 } } });
    const namesOf = async (query) => (await listRooms(next(), query)).map(({ name }) => name);
    await until(() => namesOf()).toEqual(['r0', 'r1', 'r2', 'r3', 'r4']);
    expect(await namesOf({ labels: { odd: true } })).toEqual(['r1', 'r3']);
    expect(await namesOf({ labels: { odd: false }, after: 'r0', limit: 1 })).toEqual(['r2']);
    expect(await servers[0].listRooms({ limit: 1 })).toEqual([
      {
        name: 'r0',
        players: 1,
        maxPlayers: kind.game ? 100 : 8,
        labels: { odd: false },
        isLocked: false,
      },
    ]);
    await servers[0].updateRoom('hidden', { isListed: true, labels: { new: 1 } });
    await until(() => namesOf({ labels: { new: 1 } })).toEqual(['hidden']);
    expect(await codeOf(servers[0].createRoom({ name: 'r1' }))).toBe('invalid-value');
    expect(await codeOf(servers[0].updateRoom('none', {}))).toBe('room-not-found');
  });

  test('admit sees the labels and the request, and a refusal leaves no room behind', async () => {
    const seen = [];
    const admit = ({ labels, request: { url, headers, socket } }) =>
      seen.push([labels, url, headers.cookie, socket.remoteAddress]) && labels.mode !== 'ranked';
    const { next, servers } = await start({ admit });
    for (const at of range(3)) {
      const wish = { match: { mode: 'ranked', at } };
      const options = { headers: { cookie: 'a=b' }, localAddress: '127.0.0.7' };
      const { answer } = await Visitor.join(`${servers[0].url}/?x`, { wish }, options);
      expect([answer.code, seen.at(-1)]).toEqual([
        'join-refused',
        [wish.match, '/?x', 'a=b', '127.0.0.7'],
      ]);
    }
    expect(await listRooms(next())).toEqual([]);
    expect((await join(next(), { match: { at: 1 } })).labels).toEqual({ at: 1 });
  });

  test('a join that is about to be refused for its labels takes no one with it', async () => {
    let refuse;
    const admit = ({ labels }) => !labels.cheat || new Promise((resolve) => (refuse = resolve));
    const { next } = await start({ admit });
    const cheat = codeOf(join(next(), { match: { mode: 'duel', cheat: true } }));
    await until(() => refuse).toBeDefined();
    expect((await join(next(), DUEL)).labels).toEqual(DUEL.match);
    refuse(false);
    expect(await cheat).toBe('join-refused');
  });

  test('names and labels stay text', async () => {
    const { next, servers } = await start();
    const texts = ['__proto__', 'a:b', '*', '["a",1]', 'é😀 "\\', '{x}', '(', 'constructor'];
    for (const text of texts) {
      const labels = JSON.parse(`{${JSON.stringify(text)}:${JSON.stringify(text)}}`);
      const room = await join(`${next()}/${encodeURIComponent(text)}`, {
        create: { labels, isListed: true },
      });
      await until(() => servers[0].listRooms({ labels })).toMatchObject([{ name: text }]);
      expect(Object.entries(room.labels)).toEqual([[text, text]]);
    }
    expect(
      (await join(next(), { match: { [texts[4].normalize('NFD')]: texts[4].normalize('NFD') } }))
        .name,
    ).toBe(texts[4]);
  });

  test('a drain takes no new rooms, lets a room fill and finish, and then resolves', async () => {
    const { servers, next } = await start({ maxPlayers: 2 });
    const first = await join(next(), DUEL);
    const healths = await Promise.all(servers.map(healthOf));
    const owner = servers[healths.findIndex(({ rooms }) => rooms)];
    let isDrained = false;
    const drained = owner.drain().then(() => (isDrained = true));
    expect(await healthOf(owner)).toEqual({ status: 'draining', rooms: 1, players: 1 });
    const second = await join(next(), DUEL);
    expect(second.name).toBe(first.name);

    await second.leave();
    await until(async () => (await owner.getRoom(first.name)).players).toBe(1);
    const outcomes = [];
    for (const each of servers) outcomes.push(await codeOf(join(each.url, DUEL)));
    expect(new Set(outcomes)).toEqual(new Set([count > 1 ? 'no error' : 'server-unavailable']));
    expect([await healthOf(owner), isDrained]).toMatchObject([{ rooms: 1, players: 1 }, false]);
    await first.leave();
    await drained;
  });
});

test('wrong codes are limited for each address, and right ones cost nothing', async () => {
  const server = await serve({ limits: { guesses: { burst: 3, perSecond: 1e-6 } } });
  const { code } = await server.createRoom({ isPrivate: true });
  const guess = async (code, from = '203.0.113.5') =>
    (await Visitor.join(server.url, { wish: { code } }, { headers: { 'x-forwarded-for': from } }))
      .answer.code;
  for (const at of range(5)) expect([at, await guess(code)]).toEqual([at, undefined]);
  const outcomes = await Promise.all(range(5).map(() => guess('BBBBBB')));
  expect(outcomes.sort()).toEqual([
    ...range(2).map(() => 'limit-exceeded'),
    ...range(3).map(() => 'room-not-found'),
  ]);
  expect(await guess(code, '198.51.100.1, 203.0.113.5')).toBe('limit-exceeded');
  expect(await guess(code, '203.0.113.6')).toBeUndefined();
});

test.each([
  ['203.0.113.5', '198.51.100.1', '203.0.113.5'],
  ['::ffff:10.0.0.1', '198.51.100.1, 203.0.113.5, 10.0.0.2', '203.0.113.5'],
  ['127.0.0.1', 'unknown', '127.0.0.1'],
  ['2001:db8::1:2', undefined, '2001:db8:0:0'],
])('a request from %s, forwarded for %s, counts against %s', (remoteAddress, forwarded, source) => {
  expect(sourceOf({ socket: { remoteAddress }, headers: { 'x-forwarded-for': forwarded } })).toBe(
    source,
  );
});

test('a wrong wish is an error that names its place, on either side', async () => {
  const { url } = await serve();
  for (const [wish, path] of [
    [{ match: { a: {} } }, 'match'],
    [{ match: { a: 'x'.repeat(65) } }, 'match'],
    [{ match: Object.fromEntries(range(9).map((at) => [at, at])) }, 'match'],
    [{ match: ['duel'] }, 'match'],
    [{ code: 7 }, 'code'],
    [{ create: { isPrivate: true, isListed: true } }, 'isListed'],
    [{ code: 'B', create: false }, 'options'],
  ]) {
    await expect(join(url, wish)).rejects.toMatchObject({ code: 'invalid-value', path });
    expect((await Visitor.join(url, { wish })).answer).toMatchObject({ code: 'invalid-value' });
  }
  await expect(join(`${url}/lobby`, DUEL)).rejects.toThrow(/with no room's name/);
  await expect(join(url, { create: false })).rejects.toThrow(/must end in a room's name/);
  await expect(listRooms(url, { limit: 101 })).rejects.toMatchObject({ path: 'limit' });
});

test('a game locks its room, hears of a drain, and is ended at the deadline', async () => {
  const story = [];
  const server = await serve({
    maxPlayers: 2,
    game(game) {
      game.on('join', () =>
        game.updateRoom({ isLocked: true, labels: { ...game.labels, phase: 'play' } }),
      );
      game.on('drain', () => story.push('drain'));
    },
  });
  const ada = await join(server.url, DUEL);
  await until(() => server.listRooms()).toMatchObject([
    { isLocked: true, labels: { mode: 'duel', phase: 'play' } },
  ]);
  expect((await join(server.url, DUEL)).name).not.toBe(ada.name);
  await server.drain({ timeoutMs: 100 });
  expect([story, ada.isPlaying]).toEqual([['drain', 'drain'], true]);
});

test('after a restart, a matched mesh meets again, and the players of a matched game are told that it is gone', async () => {
  for (const game of [undefined, () => undefined]) {
    const server = await serve({ game });
    const [ada, bo] = [await join(server.url, DUEL), await join(server.url, DUEL)];
    const { name } = ada;
    await server.close();
    const next = await serve({ game, port: Number(new URL(server.url).port) });
    if (game)
      await until(() => [ada.status, ada.errors, bo.errors]).toEqual([
        'closed',
        ['room-not-found'],
        ['room-not-found'],
      ]);
    else await until(() => next.getRoom(name)).toMatchObject({ players: 2 });
  }
});

test('a room that the server made waits for its first player, and a maxPlayers that fails refuses', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const server = await serve({ limits: { reservedMs: 300 }, maxPlayers: ({ size }) => size });
  await server.createRoom({ name: 'final', labels: { size: 2 } });
  expect(await server.getRoom('final')).toMatchObject({ players: 0, maxPlayers: 2 });
  await until(() => server.getRoom('final')).toBeUndefined();
  expect(await codeOf(join(server.url, { match: { size: 'many' } }))).toBe('join-refused');
  expect(logged).toHaveBeenCalledOnce();
  logged.mockRestore();
});

test('one who gives up while admit hangs frees its place, and holds up no drain', async () => {
  let hangs = 0;
  const admit = ({ token }) => !token || new Promise(() => hangs++);
  const server = await serve({ maxPlayers: 2, admit });
  const ada = await join(server.url, DUEL);
  const bo = await Visitor.open(server.url);
  bo.send(joinMessage({ wish: DUEL, token: 'hangs' }));
  await until(() => hangs).toBe(1);
  bo.send({ type: 'list' });
  await bo.closed;
  const cy = await join(server.url, DUEL);
  expect(cy.name).toBe(ada.name);
  await Promise.all([ada.leave(), cy.leave()]);
  await server.drain();
});

test('a page whose place in a mesh has gone to another is matched afresh', async () => {
  const server = await serve({ maxPlayers: 2, limits: { keptPlaceMs: 0 } });
  const visit = (fields) => Visitor.join(server.url, { wish: DUEL, ...fields });
  const [ada, bo] = [await visit(), await visit()];
  const lastRoom = ada.answer.room.name;
  bo.socket.close(1001);
  await until(async () => (await Visitor.join(`${server.url}/${lastRoom}`)).answer.type).toBe(
    'welcome',
  );
  const { answer } = await visit({ secret: bo.join.secret, lastRoom });
  expect(answer).toMatchObject({ type: 'welcome', others: [] });
});

test('a room starts out as its first player asks, and not as one who is refused', async () => {
  const [seen, answers] = [[], []];
  const admit = ({ labels, token }) =>
    seen.push(labels) && (!token || new Promise((answer) => answers.push(answer)));
  const server = await serve({ admit, maxPlayers: ({ size = 4 }) => size });
  const create = { isListed: true, labels: { size: 2 } };
  const early = [];
  for (const token of ['bad', 'good']) {
    early.push(codeOf(join(`${server.url}/a`, { create, token })));
    await until(() => answers.length).toBe(early.length);
  }
  await join(`${server.url}/a`);
  expect([await server.getRoom('a'), await server.listRooms()]).toMatchObject([
    { maxPlayers: 4 },
    [],
  ]);
  answers[0](false);
  answers[1](true);
  // It was admitted to a room with other labels.
  await until(() => seen).toEqual([create.labels, create.labels, {}, {}]);
  answers[2](true);
  expect(await Promise.all(early)).toEqual(['join-refused', 'no error']);
});

test('the server can make a room that a player is only asking for', async () => {
  const answers = [];
  const admit = ({ labels }) => labels.isFinal ?? new Promise((answer) => answers.push(answer));
  const server = await serve({ admit });
  const joining = join(`${server.url}/a`);
  await until(() => answers.length).toBe(1);
  const create = () => codeOf(server.createRoom({ name: 'a', labels: { isFinal: true } }));
  expect(await Promise.all([create(), create()])).toEqual(['no error', 'invalid-value']);
  answers[0](true);
  expect((await joining).labels).toEqual({ isFinal: true });
});

test('one who was kicked while it had no socket is told so, though the room is locked', async () => {
  let game;
  const server = await serve({ game: (each) => void (game = each) });
  const ada = await join(server.url, DUEL);
  const bo = await Bot.join(server.url, { join: { wish: DUEL, isSocketOnly: true } });
  await until(() => game.players.size).toBe(2);
  bo.close({ crash: true });
  await bo.visitor.closed;
  game.updateRoom({ isLocked: true });
  game.kick(bo.id, 'Cheating');
  const again = { ...bo.visitor.join, lastRoom: ada.name, isReconnect: true };
  const { answer } = await Visitor.join(server.url, again);
  expect(answer).toMatchObject({ code: 'kicked', message: 'Cheating' });
});
