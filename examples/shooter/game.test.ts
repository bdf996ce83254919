// The server's game, with players on a virtual clock and network.

import { captureSight, Prediction } from 'gamestate-rtp';
import { createTestRoom } from 'gamestate-rtp/testing';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { playShooter } from './game.js';
import { rules, types } from './rules.js';

// Ships appear at these places in turn, clear of the drone's orbit and of the lines between the first three.
beforeEach(() => {
  const places = [0, 0, 0.2, 0, 0, 0.3, 1, 1, 1, 0, 0, 1];
  let count = 0;
  vi.spyOn(Math, 'random').mockImplementation(() => places[count++ % places.length]);
});
afterEach(() => vi.restoreAllMocks());

/** Ada, Bo and Cy, each with a page's frame loop. `beams` are those that Cy is told of. */
async function openRoom(network) {
  const room = await createTestRoom({ types, game: playShooter, network });
  const players = [];
  for (const name of ['Ada', 'Bo', 'Cy']) {
    const player = room.join({ id: name, data: { name } });
    const prediction = new Prediction(player.game, rules);
    const [shots, beams] = [[], []];
    player.game.on('Beam', ({ message }) => beams.push(message));
    let drawn = [];
    const frame = () => {
      prediction.update(() => ({ type: 'Controls', right: 0, down: 0, ...shots.shift() }));
      drawn = player.game.peers.get('server')?.sampleAll('Ship') ?? drawn;
    };
    const see = (other) => drawn.find((ship) => ship.name === other);
    const shoot = (other) => {
      const [from, to] = [prediction.state, see(other)];
      const aim = Math.atan2(to.y - from.y, to.x - from.x);
      shots.push({ aim, sight: captureSight(player.game) });
    };
    let stop = room.every(16, frame);
    const [hide, show] = [() => stop(), () => (stop = room.every(16, frame))];
    players.push(Object.assign(player, { see, shoot, hide, show, beams }));
    await room.run(4000);
  }
  const scores = () => ['Ada', 'Bo', 'Cy'].map((name) => players[2].see(name)?.score);
  return { room, players, beams: players[2].beams, scores };
}

describe.each([0, 200, 600, 1200])('at a round trip of %i ms', (roundTripMs) => {
  const network = { delayMs: roundTripMs / 2, loss: roundTripMs ? 0.03 : 0 };

  test.each([0, 60])('of two who fire %i ms apart, the dead one does not', async (gapMs) => {
    const { room, players, beams, scores } = await openRoom(network);
    const [ada, bo] = players;
    ada.shoot('Bo');
    await room.run(gapMs);
    bo.shoot('Ada');
    await room.run(4000);
    expect(beams).toHaveLength(1);
    expect(beams[0]).toMatchObject({ from: { y: 1 }, hasHit: true });
    expect(scores().sort()).toEqual([0, 0, 1]);
  });

  test('a ship that two hit together dies once, and can be hit again where it respawns', async () => {
    const { room, players, scores } = await openRoom(network);
    const [ada, , cy] = players;
    for (const each of [ada, cy]) each.shoot('Bo');
    await room.run(4000);
    expect(scores().sort()).toEqual([0, 0, 1]);
    expect(cy.see('Bo')).toMatchObject({ x: 23, y: 15 });
    ada.shoot('Bo');
    await room.run(4000);
    expect(cy.see('Bo')).toMatchObject({ x: 23, y: 1 });
  });
});

test.each([200, 400, 1200])('two quick hits score once, at %i ms', async (roundTripMs) => {
  const { room, players, beams, scores } = await openRoom({ delayMs: roundTripMs / 2 });
  const [ada] = players;
  ada.shoot('Bo');
  await room.run(290);
  expect(ada.see('Bo').y).toBe(1);
  ada.shoot('Bo');
  await room.run(4000);
  expect(beams.map(({ hasHit }) => hasHit)).toEqual([true, false]);
  expect(scores()).toEqual([1, 0, 0]);
});

test.each([
  [1500, 0],
  [4000, 1000],
  [4000, 2500],
  [8000, 6000],
  [20_000, 500],
])('in an outage of %i ms, a shot after %i ms is not fired', async (outageMs, atMs) => {
  const { room, players, beams, scores } = await openRoom({ delayMs: 40 });
  const [ada] = players;
  ada.simulate({ loss: 1 });
  await room.run(atMs);
  ada.shoot('Bo');
  await room.run(outageMs - atMs);
  ada.simulate({ delayMs: 40 });
  await room.run(8000);
  expect(beams).toEqual([]);
  // After 15 s, its seat is gone.
  if (outageMs > 15_000) return expect(scores()).toEqual([undefined, 0, 0]);
  ada.shoot('Bo');
  await room.run(1000);
  expect(scores()).toEqual([1, 0, 0]);
});

test.each([
  ['hidden', (bo) => bo.hide(), (bo) => bo.show()],
  ['cut off', (bo) => bo.simulate({ loss: 1 }), (bo) => bo.simulate({})],
])('a player whose tab is %s gives no points until it is back', async (_, leave, comeBack) => {
  const { room, players, beams, scores } = await openRoom({ delayMs: 40 });
  const [ada, bo] = players;
  leave(bo);
  for (let shot = 0; shot < 5; shot++) {
    await room.run(1500);
    ada.shoot('Bo');
  }
  await room.run(500);
  expect(ada.see('Bo').isAway).toBe(true);
  expect(beams.map(({ hasHit }) => hasHit)).toEqual(Array(5).fill(false));
  comeBack(bo);
  await room.run(3000);
  ada.shoot('Bo');
  await room.run(500);
  expect(scores()).toEqual([1, 0, 0]);
});
