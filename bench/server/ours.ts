import { Bot } from '../../src/server/testing/bot.js';
import { Prediction } from '../../src/prediction/prediction.js';
import { Authority } from '../../src/prediction/authority.js';
import { serveRooms } from '../../src/server/serve-rooms.js';
import { URGENT, writeRuns } from '../../src/prediction/exchange.js';
import { Stepper } from '../../src/prediction/rules.js';
import { INPUTS } from '../../src/replication/internal-types.js';
import { PacketReader } from '../../src/replication/receiving/packet-reader.js';
import { RecordTag } from '../../src/replication/wire/records.js';
import { HEADING, PORT, POSITION, RATE, startOf, step } from './scene.js';

const position = { type: 'f32', precision: POSITION.step, interpolate: true };
const heading = { type: 'angle', precision: HEADING.step, interpolate: true };
const Ship = { name: 'Ship', tag: 20000, fields: { x: position, y: position, heading } };
const Clock = { name: 'Clock', tag: 20001, fields: { tick: 'u16' } };
const Steer = { name: 'Steer', tag: 20100, fields: { turn: 'i8' }, isMessage: true };
const types = [Ship, Clock, Steer];
const rules = {
  state: Ship,
  input: Steer,
  rate: RATE,
  step: (ship, { turn }, dt) => step(ship, turn, dt),
};

const readRecord = PacketReader.prototype.record;

/** `onTick` returns the number to publish. */
export async function serve(onTick) {
  await serveRooms({
    port: PORT,
    host: '0.0.0.0',
    types,
    maxPlayers: 200,
    tickRate: RATE,
    game(game) {
      const ships = new Authority(game, rules);
      let count = 0;
      game.on('join', ({ peer }) =>
        ships.set(peer, { type: 'Ship', id: count, ...startOf(count++) }),
      );
      game.on('tick', () => game.publish({ type: 'Clock', id: 0, tick: onTick() }));
    },
  });
}

/**
 * Ninety players that decode everything would overload their one core, and starve the server of inputs
 * and acks. So those who only make load acknowledge deltas unread, and send their last few inputs blind.
 */
function makeLoad(bot, readInput) {
  PacketReader.prototype.record = function (tag, ...rest) {
    if (tag === RecordTag.deltas) this.hasState = true;
    else readRecord.call(this, tag, ...rest);
  };
  const { inputs } = new Stepper(bot.catalog, rules);
  const token = bot.random32();
  const recent = [];
  let first = 0;
  return () => {
    if (recent.push(inputs.pack(readInput())) > 5) first += recent.splice(0, 1).length;
    const { runs } = writeRuns(recent);
    bot.publishInternal([{ type: INPUTS.name, id: Ship.tag, token, first, runs }], URGENT);
  };
}

export async function join({ system, host, from, readTurn, onTick }) {
  const join = { isSocketOnly: system === 'websocket' };
  const bot = await Bot.join(`ws://${host}:${PORT}/bench`, { types, address: from, join });
  const readInput = () => ({ type: 'Steer', turn: readTurn() });
  await bot.waitFor(onTick ? 'Clock' : 'join');
  if (!onTick) return { step: makeLoad(bot, readInput) };

  bot.on('Clock', ({ object }) => onTick(object.tick));
  const prediction = new Prediction(bot, rules);
  let time = 0;
  return {
    step: () => prediction.update(readInput, { time: (time += 1000 / RATE) }),
    transport: () => bot.transport,
    leave: () => bot.close(),
    positions: () =>
      bot.peers
        .get('server')
        .sampleAll({ mode: 'immediate' })
        .filter(({ type }) => type === 'Ship'),
  };
}
