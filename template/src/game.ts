// What only the server decides: who is in the game.

import { Simulation } from 'gamestate-rtp';
import type { ServerGame } from 'gamestate-rtp/server';
import { BOT, rules, spot, types } from './rules.js';

/** Called once for each room. */
function play(game: ServerGame<(typeof types)[number]>): void {
  const { world } = new Simulation(game, rules);

  function add(player: string): void {
    // The id picks the colour, and 0 is the bot's.
    let id = player === BOT ? 0 : 1;
    while (world.pucks.some((puck) => puck.id === id)) id++;
    world.pucks.push({
      type: 'Puck',
      id,
      player,
      isAway: false,
      score: 0,
      ...spot(id),
      vx: 0,
      vy: 0,
    });
    world.pucks.sort((a, b) => a.id - b.id);
  }
  function remove(player: string): void {
    world.pucks = world.pucks.filter((puck) => puck.player !== player);
  }
  function setAway(player: string, isAway: boolean): void {
    for (const puck of world.pucks) if (puck.player === player) puck.isAway = isAway;
  }

  // The bot plays while someone is alone.
  game.on('join', ({ peer }) => {
    // Coins won against the bot do not count against a friend.
    if (world.pucks[0]?.player === BOT) for (const puck of world.pucks) puck.score = 0;
    remove(BOT);
    add(peer.id);
    if (world.pucks.length === 1) add(BOT);
  });
  game.on('leave', ({ peer }) => {
    remove(peer.id);
    remove(BOT);
    if (world.pucks.length === 1) add(BOT);
  });
  // A player who reloads or loses the connection keeps its seat for ten seconds.
  game.on('drop', ({ peer }) => setAway(peer.id, true));
  game.on('return', ({ peer }) => setAway(peer.id, false));
}

/** For the server, for Vite and for the test. */
export const options = { types, game: play, maxPlayers: 8 };
