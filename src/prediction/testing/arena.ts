import { defineMessage, defineType } from '../../codec/catalog.js';
import { SimulatedServer } from '../../server/testing/simulated-server.js';
import { SimulatedRoom } from '../../session/testing/simulated-room.js';
import { Authority } from '../authority.js';
import { Prediction } from '../prediction.js';
import { runnerGame } from './runner.js';

export const { types, rules, runner, push, paths } = runnerGame({ defineType, defineMessage });
export const LOSSY = { loss: 0.1, delay: 72, jitter: 6 };

/** A host, on a server or in a page, and one player who predicts. Each applied input is in `applied`. */
export async function openArena(
  kind,
  seed,
  { conditions = LOSSY, rules: own = rules, ...more } = {},
) {
  const options = { types, conditions, ...more };
  const room = new (kind === 'server' ? SimulatedServer : SimulatedRoom)(seed, options);
  const host = room.game ?? room.add('host')[0];
  const hostOptions = room.game ? {} : { host: 'host' };
  const addPage = (name) => (room.game ? room.page(name) : room.add(name)[0]);
  const authority = new Authority(host, own);
  const applied = [];
  let count = 0;
  host.on('join', ({ peer }) => authority.set(peer, runner(++count)));
  authority.on('input', (event) => applied.push({ ...event, at: room.network.now }));

  const page = addPage('ada');
  const arena = { room, host, hostOptions, authority, applied, page, addPage, sent: 0, drawn: [] };
  arena.errors = room.errors ?? host.errors;
  arena.prediction = new Prediction(page, own, hostOptions);
  arena.play = (ms, input = push, frameMs = 16, onFrame = undefined) =>
    room.run(ms, frameMs, () => {
      const state = arena.prediction.update(() => input(arena.sent++));
      if (state) arena.drawn.push(state);
      onFrame?.(state);
    });
  await room.run(1500);
  return arena;
}
