import RAPIER from '@dimforge/rapier3d-compat';
import { ADDRESS } from '../../e2e/support/browsers.js';
import { confineCandidates } from '../../e2e/support/confine.js';
import { ServerRelay } from '../../e2e/support/relay.js';
import * as adapters from '../../src/adapters/index.js';
import * as main from '../../src/slim/index.js';
import { serveRooms } from '../../src/server/index.js';
import { joinRoom as joinInNode } from '../../src/node/index.js';
import { arenaGame } from '../../src/simulation/testing/arena.js';
import { sleep } from '../support/lab.js';
import { quantile, round } from '../support/measures.js';

const SECONDS = 30;
const WORLDS = [
  { bodies: 100 },
  { bodies: 100, saves: false },
  { bodies: 100, isRestless: true },
  { bodies: 300 },
  { bodies: 1000 },
  { bodies: 1000, saves: false },
  { bodies: 1000, isRestless: true },
];

/** Runs in the page. It plays, and notes how long each call of `update` takes. */
async function play(url) {
  const room = await joinRoom(url, { types: arena.types });
  const simulation = new Simulation(room.game, arena.rules);
  const drive = arena.driver(room.id, Math.random);
  const { link } = room.players.get('server');
  const record = (window.record = { frames: [], errors: new Set(), simulation, link });
  room.game.on('error', ({ error }) => record.errors.add(error.code));
  let [count, drawn] = [0, []];
  requestAnimationFrame(function frame(time) {
    const start = performance.now();
    drawn = simulation.update(() => drive(count++, drawn), { time });
    record.frames.push(performance.now() - start);
    requestAnimationFrame(frame);
  });
}

/** Another player, in this process. It sends real inputs, and spares the machine by predicting nothing. */
async function joinRival(url, arena) {
  const { game: bot, id, leave } = await joinInNode(url, { types: arena.types });
  const idle = { create() {}, step() {}, read: () => [], write() {}, isPredicted: () => false };
  const { types, input } = arena.rules;
  const simulation = new main.Simulation(bot, { types, input, ...idle });
  const drive = arena.driver(id, Math.random);
  const cars = () =>
    ['Car', 'Ball'].flatMap((type) => bot.peers.get('server')?.sampleAll(type) ?? []);
  let count = 0;
  const timer = setInterval(() => simulation.update(() => drive(count++, cars())), 16);
  return () => (clearInterval(timer), leave());
}

async function measure(lab, world) {
  const arena = arenaGame({ ...main, ...adapters }, RAPIER, world);
  const relay = await ServerRelay.start();
  const server = await serveRooms({
    port: 0,
    types: arena.types,
    udpHost: ADDRESS,
    publicAddress: relay.address,
    game: (game) => arena.setUp(game, new main.Simulation(game, arena.rules).world),
  });
  relay.serverPort = server.udpPort;
  relay.set({ loss: 0.05, delayMs: 73, jitterMs: 4 });
  const url = `${server.url}/arena`;
  const page = await lab.page(undefined, 'room.html');
  await page.evaluate(confineCandidates, ADDRESS);
  await page.evaluate(`(async () => {
    const { default: RAPIER } = await import('/node_modules/@dimforge/rapier3d-compat/dist/rapier.mjs');
    await RAPIER.init();
    const sdk = { defineType, defineMessage, ...(await import('/dist/adapters.js')) };
    window.arena = (${arenaGame})(sdk, RAPIER, ${JSON.stringify(world)});
  })()`);
  await page.evaluate(play, url);
  const leaves = await Promise.all([1, 2, 3].map(() => joinRival(url, arena)));
  await sleep(10_000);
  const bytes = relay.down.bytes;
  const before = await page.evaluate(() => ((record.frames = []), record.simulation.corrections));
  await sleep(1000 * SECONDS);
  const kbits = (8 * (relay.down.bytes - bytes)) / SECONDS / 1000 / 4;
  const { frames, corrections, errors, transport } = await page.evaluate(() => ({
    frames: record.frames,
    corrections: record.simulation.corrections,
    errors: [...record.errors].join(),
    transport: record.link.transport,
  }));
  for (const leave of leaves) leave();
  await lab.tidy();
  await server.close();
  relay.close();
  return {
    ...world,
    medianMs: round(quantile(frames, 0.5), 1),
    p99Ms: round(quantile(frames, 0.99), 1),
    framesASecond: round(frames.length / SECONDS),
    replaysASecond: round((corrections - before) / SECONDS, 1),
    kbitsEach: round(kbits),
    transport,
    errors,
  };
}

/** One page among four players on a server, at 5% loss and a 150 ms round trip. `WORLD=2` runs one row. */
export async function simulation(lab) {
  await RAPIER.init();
  const rows = [];
  for (const world of process.env.WORLD ? [WORLDS[process.env.WORLD]] : WORLDS)
    rows.push(await measure(lab, world));
  return rows;
}
