// Cars and a ball on Rapier, at a 150 ms round trip and 5% loss.

import RAPIER from '@dimforge/rapier3d-compat';
import { expect, test } from 'vitest';
import * as adapters from '../adapters/index.js';
import { defineMessage, defineType } from '../codec/catalog.js';
import { arenaGame } from './testing/arena.js';
import { playArena, quantile } from './testing/feel.js';
import { Match } from './testing/match.js';

await RAPIER.init();
const arena = (options) => arenaGame({ defineMessage, defineType, ...adapters }, RAPIER, options);

test.each([0, 1, 2])('a player alone feels no network (seed %i)', async (seed) => {
  const { own, ball, depths, delayInFrames, errors } = await playArena(arena(), seed, 1, 15_000);
  expect(delayInFrames).toBeLessThanOrEqual(2);
  expect(Math.max(...depths)).toBeLessThan(0.05);
  expect(Math.max(0, ...own, ...ball)).toBeLessThan(0.01);
  expect(errors).toEqual([]);
});

test('among four players, most corrections are small, and none draws a car in the ball', async () => {
  const { own, depths, errors } = await playArena(arena(), 0, 4, 10_000);
  expect(own.length).toBeGreaterThan(20);
  expect(quantile(own, 0.5)).toBeLessThan(0.02);
  expect(Math.max(...depths)).toBeLessThan(0.05);
  expect(errors).toEqual([]);
});

test('crates that sleep cause no replay', async () => {
  const game = arena({ bodies: 30 });
  const match = new Match('server', 1, game);
  game.setUp(match.host, match.world);
  await match.run(4000);
  const { simulation } = match.add('ada', () => ({ type: 'Controls', x: 0, z: 0 }));
  await match.run(6000);
  const { corrections } = simulation;
  await match.run(3000);
  expect(simulation.corrections).toBe(corrections);
  expect(simulation.world.all('Crate').filter(({ body }) => body.isSleeping())).toHaveLength(25);
});

test('the checking mode passes Rapier, and names a random push', async () => {
  const game = arena({ bodies: 20, isRestless: true });
  const { step } = game.rules;
  let isSpoilt = false;
  game.rules.step = (world, ...rest) => {
    step(world, ...rest);
    if (isSpoilt) world.get('Ball', 0).body.applyImpulse({ x: Math.random(), y: 0, z: 0 }, true);
  };
  const match = new Match('server', 1, game, { simulation: { check: true } });
  game.setUp(match.host, match.world);
  const drive = game.driver('ada', match.room.network.random);
  match.add('ada', (count, { drawn }) => drive(count, drawn));
  await match.run(8000);
  expect(match.errors).toEqual([]);
  isSpoilt = true;
  await match.run(200);
  expect(match.errors).toMatchObject([{ code: 'not-deterministic', path: 'Ball.velocity' }]);
});
