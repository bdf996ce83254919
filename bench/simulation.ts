// npm run bench:simulation: how a predicted world feels, on the seeded network at 5% loss and a 150 ms round trip.

import RAPIER from '@dimforge/rapier3d-compat';
import * as adapters from '../src/adapters/index.js';
import { defineMessage, defineType } from '../src/codec/catalog.js';
import { arenaGame } from '../src/simulation/testing/arena.js';
import { playArena, quantile } from '../src/simulation/testing/feel.js';

await RAPIER.init();
const sdk = { defineMessage, defineType, ...adapters };
const [SEEDS, SECONDS] = [Number(process.env.SEEDS ?? 20), 30];
const cm = (list, part) => Math.round(1000 * quantile(list, part)) / 10;

const rows = [];
for (const count of [1, 4]) {
  const all = { own: [], ball: [], others: [], depths: [], delays: [] };
  for (let seed = 0; seed < SEEDS; seed++) {
    const seen = await playArena(arenaGame(sdk, RAPIER), seed, count, 1000 * SECONDS);
    for (const [name, values] of Object.entries({ ...seen, delays: [seen.delayInFrames] }))
      all[name]?.push(...values);
  }
  const summary = (list) => [0.5, 0.99, 1].map((part) => cm(list, part)).join(' / ');
  rows.push({
    players: count,
    'replays a second': Math.round((10 * all.own.length) / SEEDS / SECONDS) / 10,
    'own car, cm': summary(all.own),
    'ball, cm': summary(all.ball),
    'other cars, cm': summary(all.others),
    'deepest, cm': cm(all.depths, 1),
    'frames over 5 cm, %':
      Math.round((1e4 * all.depths.filter((depth) => depth > 0.05).length) / all.depths.length) /
      100,
    ...(count === 1 && { 'frames to move': Math.max(...all.delays) }),
  });
}
console.log('Corrections are the median / the 99th percentile / the largest.');
console.table(rows);
