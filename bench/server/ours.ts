import { resolve } from 'node:path';
import { folderOf, RELEASES } from '../../e2e/support/released.js';
import { URGENT, writeRuns } from '../../src/prediction/exchange.js';
import { Prediction } from '../../src/prediction/prediction.js';
import { Stepper } from '../../src/prediction/rules.js';
import { INPUTS } from '../../src/common/internal-types.js';
import { PacketReader } from '../../src/replication/receiving/packet-reader.js';
import { RecordTag } from '../../src/replication/wire/records.js';
import { Bot } from '../../src/server/testing/bot.js';
import { GAMES, rulesAt, Ship, types } from './games.js';
import { PORT, RATE } from './scene.js';

const readRecord = PacketReader.prototype.record;

/** `onTick` returns the number to publish. */
export async function serve(onTick, { system, game: name = 'ships', rate = RATE, ...settings }) {
  const dist = resolve(system === 'last release' ? folderOf(RELEASES.at(-1)) : '.', 'dist');
  const sdk = { ...(await import(`${dist}/index.js`)), ...(await import(`${dist}/server.js`)) };
  await sdk.serveRooms({
    port: settings.port ?? PORT,
    host: '0.0.0.0',
    types,
    maxPlayers: 200,
    tickRate: rate,
    precision: { distance: 0.002, angle: 0.006 },
    maxBitrate: settings.maxBitrate,
    game(game) {
      GAMES[name](game, { sdk, rate, ...settings });
      game.on('tick', () => game.publish({ type: 'Clock', id: 0, tick: onTick() & 0xffff }));
    },
  });
}

/**
 * Ninety players that decode everything would overload their one core, and starve the server of inputs
 * and acks. So those who only make load acknowledge deltas unread, and send their last few inputs blind.
 */
function makeLoad(bot, rules, readInput) {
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

/** A player who only listens, and counts the states and the messages that it gets. */
function watch(bot) {
  let count = 0;
  for (const type of ['Ship', 'Object1', 'News']) bot.on(type, () => count++);
  return { step: () => undefined, heard: () => count };
}

export async function join({ system, host, from, readTurn, onTick, ...settings }) {
  const { game = 'ships', rate = RATE, index = 0, roomSize = Infinity, port = PORT } = settings;
  const join = { isSocketOnly: system === 'websocket', takesPackets: system !== 'last release' };
  const url = `ws://${host}:${port}/bench-${Math.floor(index / roomSize)}`;
  const bot = await Bot.join(url, { types, address: from, join });
  if (game !== 'ships') return watch(bot);
  const rules = rulesAt(rate);
  const readInput = () => ({ type: 'Steer', turn: readTurn() });
  await bot.waitFor(onTick ? 'Clock' : 'join');
  if (!onTick) return { step: makeLoad(bot, rules, readInput), transport: () => bot.transport };

  bot.on('Clock', ({ object }) => onTick(object.tick));
  const prediction = new Prediction(bot, rules);
  let time = 0;
  return {
    step: () => prediction.update(readInput, { time: (time += 1000 / rate) }),
    transport: () => bot.transport,
    leave: () => bot.close(),
    positions: () =>
      bot.peers
        .get('server')
        .sampleAll({ mode: 'immediate' })
        .filter(({ type }) => type === 'Ship'),
  };
}
