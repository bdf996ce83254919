import { expect, test } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { Simulation } from '../simulation/simulation.js';
import { pucks } from '../simulation/testing/match.js';
import { SharedWorld } from '../world/shared-world.js';
import { createTestRoom } from './index.js';

const Buy = defineMessage({ name: 'Buy', fields: { price: 'u8' }, reply: { coins: 'u8' } });
const Over = defineMessage({ name: 'Over', fields: { seconds: 'u16' } });
const Clock = defineType({ name: 'Clock', fields: { seconds: 'u16' } });
const types = [Buy, Over, Clock];
const network = { loss: 0.1, delayMs: 50, jitterMs: 20 };

/** It keeps time as games do, with the global timers and clocks. */
function game(game) {
  const [startedAt, coins] = [Date.now(), new Map()];
  let seconds = 0;
  const timer = setInterval(() => game.publish({ type: 'Clock', id: 0, seconds: ++seconds }), 1000);
  game.on('join', ({ peer }) => {
    coins.set(peer.id, 100);
    game.updateRoom({ isLocked: game.players.size === 2 });
  });
  game.handle('Buy', async ({ peer, message }) => {
    await new Promise((resolve) => setTimeout(resolve, 200));
    return { coins: coins.set(peer.id, coins.get(peer.id) - message.price).get(peer.id) };
  });
  game.on('close', () => clearInterval(timer));
  const end = async () => {
    await game.send({ type: 'Over', seconds: Math.round((Date.now() - startedAt) / 1000) });
    game.close();
  };
  setTimeout(end, 300_000);
}

test('a five-minute match, with a purchase, an outage and a reload', async () => {
  const globals = () => [setTimeout, clearInterval, Date.now, performance.now];
  const before = globals();
  const room = await createTestRoom({ types, game, network });
  const story = [];
  for (const type of ['join', 'drop', 'return', 'leave'])
    room.game.on(type, ({ peer }) => story.push(`${type} ${peer.id}`));
  const ada = room.join({ id: 'ada', data: { name: 'Ada' } });
  const buy = (player) =>
    room.run(player.game.request({ type: 'Buy', price: 30 }, { to: 'server' }));
  expect(await buy(ada)).toMatchObject({ coins: 70 });
  room.join({ id: 'bo' });
  await room.run(2000);
  expect([room.info, room.game.players.get('ada').data]).toMatchObject([
    { players: 2, isLocked: true },
    { name: 'Ada' },
  ]);
  expect(() => room.join()).toThrow(/no new players/);

  ada.simulate({ loss: 1 });
  await room.run(8000);
  ada.simulate(network);
  expect(await buy(ada)).toMatchObject({ coins: 40 });
  const bo = room.join({ id: 'bo' });
  expect(await buy(bo)).toMatchObject({ coins: 70 });
  ada.leave();
  const { message } = await room.run(bo.game.waitFor('Over'));
  expect([message.seconds, bo.game.peers.get('server').get('Clock', 0).seconds]).toEqual([
    300,
    expect.toBeOneOf([299, 300]),
  ]);
  await room.run(5000);
  expect([bo.dismissal.code, bo.game.closed]).toEqual(['closed', true]);
  expect(story).toEqual([
    'join ada',
    'join bo',
    'drop ada',
    'return ada',
    'drop bo',
    'return bo',
    'leave ada',
    'leave bo',
  ]);
  expect(globals()).toEqual(before);
});

test('a seed gives one story, and a simulation runs on it', async () => {
  const { types, rules, puck, push } = pucks();
  const play = async (seed) => {
    let world;
    const game = (game) => {
      ({ world } = new Simulation(game, rules));
      game.on('join', ({ peer }) => world.objects.push(puck(1, { player: peer.id })));
    };
    const room = await createTestRoom({ types, game, network, seed });
    const player = room.join();
    const simulation = new Simulation(player.game, rules);
    room.every(1000 / 60, () => simulation.update(() => push(1)));
    await room.run(5000);
    return [world.objects[0].x, simulation.world.objects[0].x];
  };
  const [onServer, predicted] = await play(1);
  expect(predicted).toBeGreaterThan(onServer);
  expect(await play(1)).toEqual([onServer, predicted]);
  expect(await play(2)).not.toEqual([onServer, predicted]);
});

test('with no game it is a mesh, whose world outlasts its host', async () => {
  const room = await createTestRoom({ types, network });
  const players = [room.join(), room.join(), room.join()];
  const worlds = players.map(({ game }) => new SharedWorld(game));
  await room.run(Promise.all(worlds.map(({ ready }) => ready)));
  const host = worlds.findIndex(({ isHost }) => isHost);
  worlds[host].publish({ type: 'Clock', id: 1, seconds: 7 });
  await room.run(1000);
  players[host].leave();
  await room.run(8000);
  expect(worlds.toSpliced(host, 1).map((world) => world.get('Clock', 1)?.seconds)).toEqual([7, 7]);
  expect(room.info.players).toBe(2);
  expect(() => room.game).toThrow(/given to createTestRoom/);
  await room.close();
});

test("an error of the game's fails the test, and a promise that never settles does too", async () => {
  const fail = () => {
    throw new Error('oops');
  };
  await expect(createTestRoom({ game: fail })).rejects.toThrow('oops');
  const room = await createTestRoom({ game: (game) => game.on('join', fail) });
  room.join();
  await expect(room.run(1000)).rejects.toMatchObject({
    code: 'listener-failed',
    cause: { message: 'oops' },
  });
  const mesh = await createTestRoom();
  await expect(mesh.run(new Promise(() => undefined))).rejects.toMatchObject({ code: 'timeout' });
  await expect(mesh.run(NaN)).rejects.toMatchObject({ path: 'ms' });
});

test('runs may overlap, in one room or in two', async () => {
  const globals = () => [setTimeout, clearInterval, Date.now, performance.now];
  const before = globals();
  const open = async () => {
    const rings = [];
    const ring = () => void (rings.push(performance.now()), setTimeout(ring, 100));
    return Object.assign(await createTestRoom({ game: () => void setTimeout(ring, 100) }), {
      rings,
    });
  };
  const [a, b] = [await open(), await open()];
  await Promise.all([a.run(1000), b.run(2000), b.run(500)]);
  expect(globals()).toEqual(before);
  await b.run(100);
  expect([a.rings.length, b.rings.length]).toEqual([10, 21]);
});

test("a game's timers can be refreshed, and cleared by number or between runs", async () => {
  const rings = [];
  const timers = {};
  const room = await createTestRoom({
    game(game) {
      timers.idle = setTimeout(() => rings.push('idle'), 1000);
      clearTimeout(Number(setTimeout(() => rings.push('by number'), 10)));
      const interval = setInterval(() => rings.push('interval'), 700);
      game.on('close', () => clearInterval(interval));
    },
  });
  await room.run(800);
  room.game.close();
  timers.idle.refresh();
  await room.run(800);
  expect(rings).toEqual(['interval']);
  await room.run(5000);
  expect(rings).toEqual(['interval', 'idle']);
});
