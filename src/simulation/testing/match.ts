import { defineMessage, defineType } from '../../codec/catalog.js';
import { SimulatedServer } from '../../server/testing/simulated-server.js';
import { SimulatedRoom } from '../../session/testing/simulated-room.js';
import { Simulation } from '../simulation.js';
import { pucksGame } from './pucks.js';

export const pucks = (options) => pucksGame({ defineType, defineMessage }, options);
/** A round trip of 150 ms. */
export const CLEAN = { delay: 75 };
export const LOSSY = { loss: 0.05, delay: 72, jitter: 6 };

/** A host, on a server or in a page (`'mesh'` or `'sfu'`), and the pages that play with it. */
export class Match {
  players = [];

  constructor(kind, seed, game, { conditions = LOSSY, simulation, ...options } = {}) {
    const isServer = kind === 'server';
    const settings = { types: game.types, conditions, ...options };
    this.room = isServer
      ? new SimulatedServer(seed, settings)
      : new SimulatedRoom(seed, { kind, ...settings });
    this.game = game;
    this.host = this.room.game ?? this.room.add('host')[0];
    this.errors = this.room.errors ?? this.host.errors;
    this.simulation = new Simulation(this.host, game.rules, {
      ...(!isServer && { host: 'self' }),
      ...simulation,
    });
    this.world = this.simulation.world;
  }

  /** A page whose frames run until `isHidden` is set. `input` is given how many it has made, and the player. */
  add(name, input, { game = this.game, frameMs = 1000 / 60, onFrame } = {}) {
    const { room } = this;
    const options = room.options;
    room.options = { ...options, types: game.types };
    const page = room.game ? room.page(name) : room.add(name)[0];
    room.options = options;
    const simulation = new Simulation(page, game.rules, room.game ? {} : { host: 'host' });
    return this.drive({ name, page, simulation, input, frameMs, onFrame });
  }

  drive(player) {
    const { network } = this.room;
    Object.assign(player, { count: 0, frames: [], world: player.simulation.world });
    const frame = (at) => {
      if (player.page.closed) return;
      network.at(at + player.frameMs, () => frame(at + player.frameMs));
      if (player.isHidden) return;
      const time = player.page.now() + at - network.now;
      player.drawn = player.simulation.update(() => player.input(player.count++, player), { time });
      if (player.onFrame) player.onFrame(player.drawn, player);
      else player.frames.push(player.drawn);
    };
    frame(network.now);
    this.players.push(player);
    return player;
  }

  run(ms) {
    return this.room.run(ms);
  }
}

/** A match in which each who joins is given a puck. */
export function pucksMatch(kind, seed, { game = pucks(), ...options } = {}) {
  const match = new Match(kind, seed, game, options);
  let count = 0;
  match.host.on('join', ({ peer }) => {
    if (!match.puckOf(peer.id)) match.world.objects.push(game.puck(++count, { player: peer.id }));
  });
  match.puckOf = (name, objects = match.world.objects) =>
    objects.find(({ type, player }) => type === 'Puck' && player === name);
  /** The inputs that the host has run its steps with, for one player. */
  match.inputsOf = (name, from = 0) =>
    match.world.log.slice(from).map(({ inputs }) => inputs.get(name));
  return match;
}
