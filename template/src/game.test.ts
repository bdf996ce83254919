// The real game, on a virtual clock and a bad network, with no browser.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Simulation } from 'gamestate-rtp';
import { createTestRoom } from 'gamestate-rtp/testing';
import { options } from './game.js';
import { rules } from './rules.js';

test('a player who chases coins wins, and the other player sees it', async () => {
  const room = await createTestRoom({ ...options, network: { loss: 0.1, delayMs: 50 } });
  const [ada, bo] = [room.join(), room.join()];
  const simulation = new Simulation(ada.game, rules);
  const ours = () => simulation.world.pucks.find(({ player }) => player === ada.id);

  room.every(16, () =>
    simulation.update(() => {
      const [puck, coin] = [ours()!, simulation.world.coins[0]!];
      return {
        type: 'Controls',
        x: Math.round(5 * (coin.x - puck.x)),
        y: Math.round(5 * (coin.y - puck.y)),
      };
    }),
  );
  const { object } = await room.run(
    bo.game.waitFor('Round', { filter: ({ object }) => object.pause > 0 }),
  );

  assert.equal(object.winner, ours()?.id);
  await room.close();
});
