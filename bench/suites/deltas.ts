// What deltas cost on the wire and in the worker. TRACE names a recording of a head and two hands.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { bundleRoomExample } from '../../e2e/interop/room-bundle.js';
import { ADDRESS } from '../../e2e/support/browsers.js';
import { folderOf, RELEASES } from '../../e2e/support/released.js';
import { negotiate } from '../../e2e/support/signalling.js';
import { startJanus } from '../../examples/janus/server.js';
import { colyseusKilobits } from '../colyseus-patches.js';
import { cubes, hands, units } from '../delta-scenes.js';
import { numbersOf } from '../page/leaves.js';
import { sleep } from '../support/lab.js';
import { quantile, round, withRatio } from '../support/measures.js';
import { only } from '../support/only.js';

/** The coder was tuned on seed 1, and on the first half of the recording. */
const SEED = 2;
const PART = [0.5, 1];
const WARM_UP_S = 4;
const MEASURE_S = 15;
const seconds = WARM_UP_S + MEASURE_S + 1;
const { TRACE } = process.env;

/** Saves a scene's numbers where a page can fetch them. */
function stage({ frames, hertz }) {
  const size = numbersOf(frames[0]).length;
  const all = new Float32Array(frames.length * size);
  frames.forEach((frame, at) =>
    all.set(
      numbersOf(frame).map(({ holder, key }) => holder[key]),
      at * size,
    ),
  );
  writeFileSync('.cache/bench/scene.bin', all);
  return { url: '/.cache/bench/scene.bin', objects: frames[0], hertz };
}

/** `wireBytes` gives the totals so far, there and back. */
async function play(scene, sender, receiver, wireBytes) {
  const types = [...new Set(scene.frames[0].map(({ type }) => type))];
  await receiver.evaluate((types) => void (window.tally = bench.countStates(game, types)), types);
  await sender.evaluate(
    async (staged) => void (window.tally = await bench.playScene(game, staged)),
    stage(scene),
  );
  const read = async () => {
    const [sent, heard, bytes] = await Promise.all([
      ...[sender, receiver].map((page) => page.evaluate(() => tally)),
      wireBytes(),
    ]);
    return { ...sent, ...heard, there: bytes[0], back: bytes[1], at: performance.now() };
  };
  await sleep(1000 * WARM_UP_S);
  const before = await read();
  await sleep(1000 * MEASURE_S);
  const after = await read();
  const rate = (name) => (1000 * (after[name] - before[name])) / (after.at - before.at);
  return {
    kbit: round((8 * rate('there')) / 1000, 1),
    backKbit: round((8 * rate('back')) / 1000, 1),
    publishedHz: round(rate('frames'), 1),
    arrivedHz: round(rate('moments'), 1),
    changesInFrame: round(rate('states') / rate('frames')),
    publishMs: round(rate('publishMs') / rate('frames'), 2),
  };
}

async function onDirectLink(lab, scene, { browser = undefined, carriers = 1 } = {}) {
  const pages = [await lab.page(browser), await lab.page(browser)];
  const relay = await lab.relay({ delayMs: 25 });
  for (const page of pages)
    await page.evaluate(
      ([options, carriers]) =>
        void (window.game = new GameState(options)).connect(pc, { carriers }),
      [scene.options, carriers],
    );
  await negotiate(...pages, { relay });
  await pages[0].waitForFunction(() => game.peers.size);
  const row = await play(scene, ...pages, () => [relay.there.bytes, relay.back.bytes]);
  await lab.tidy();
  return row;
}

function besideColyseus(scene, steps) {
  const kilobits = (stepOf) => round(colyseusKilobits(scene, stepOf, WARM_UP_S * scene.hertz));
  return {
    colyseusKbit: kilobits(() => 0),
    quantizedKbit: steps && kilobits((name) => steps[name] ?? steps.other),
  };
}

/** With the steps of each for a rival. A quaternion's parts take half the step of its angle. */
function scenes() {
  if (!TRACE) console.log('The hands are left out: TRACE names no recording');
  return only([
    ['units, exact', () => units({ seed: SEED, seconds })],
    ['units, 0.01', () => units({ seed: SEED, seconds, precision: 0.01 }), { other: 0.01 }],
    ['hands', () => hands({ path: TRACE, part: PART, seconds }), { other: 0.001 }],
    ['cubes', () => cubes({ seed: SEED, seconds }), { rotation: 0.003, other: 0.002 }],
  ]).filter(([name]) => TRACE || name !== 'hands');
}

/** Each scene with a 50 ms round trip. */
export async function deltas(lab) {
  const rows = [];
  for (const [name, make, steps] of scenes()) {
    const scene = await make();
    rows.push({ name, ...(await onDirectLink(lab, scene)), ...besideColyseus(scene, steps) });
  }
  return rows;
}

/** A carrier gives 50 packets a second there, so a faster scene is also run on two. */
export async function firefoxDeltas(lab) {
  const rows = [];
  for (const [name, make] of scenes()) {
    const scene = await make();
    for (const carriers of scene.hertz > 50 ? [1, 2] : [1])
      rows.push({
        name,
        carriers,
        ...(await onDirectLink(lab, scene, { browser: 'firefox', carriers })),
      });
  }
  return rows;
}

/** The hands through Janus, as all that the publisher's connection sends and gets. */
export async function sfuDeltas(lab) {
  if (!TRACE) throw new Error('TRACE must name a recording of a head and two hands');
  const scene = hands({ path: TRACE, part: PART, seconds });
  const janus = await startJanus({ address: ADDRESS });
  try {
    const pages = [await lab.page(), await lab.page()];
    const content = await bundleRoomExample();
    for (const [index, page] of pages.entries()) {
      await page.addScriptTag({ content });
      await page.evaluate(
        async ([options, place]) => {
          window.room = await example.joinRoom((window.game = new GameState(options)), place);
        },
        [scene.options, { url: janus.url, room: 'bench', name: `player-${index}` }],
      );
    }
    await pages[1].waitForFunction(() => game.peers.size);
    const wireBytes = () =>
      pages[0].evaluate(async () => {
        const { bytesSent, packetsSent, bytesReceived, packetsReceived } = await statsOf(
          room.up,
          'transport',
        );
        return [bytesSent + 28 * packetsSent, bytesReceived + 28 * packetsReceived];
      });
    return [await play(scene, ...pages, wireBytes)];
  } finally {
    await lab.tidy();
    await janus.stop();
  }
}

/** By thread, the milliseconds of CPU that each of the browser's workers has used. Linux alone has this. */
async function workerTimes(lab) {
  const session = await (await lab.browser()).newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  await session.detach();
  const times = new Map();
  for (const { id } of processInfo.filter(({ type }) => type === 'renderer'))
    for (const thread of readdirSync(`/proc/${id}/task`)) {
      const read = (file) => readFileSync(`/proc/${id}/task/${thread}/${file}`, 'utf8');
      if (read('comm').startsWith('DedicatedWorker'))
        times.set(thread, parseInt(read('schedstat')) / 1e6);
    }
  return times;
}

async function measureWorkers(lab, file, options) {
  const pages = [await lab.page(undefined, file), await lab.page(undefined, file)];
  const threads = [];
  for (const page of pages) {
    await page.evaluate(async (options) => {
      await (window.game = new GameState(options)).connect(pc, { maxBitrate: 100_000_000 }).stats();
    }, options);
    threads.push([...(await workerTimes(lab)).keys()].find((each) => !threads.includes(each)));
  }
  await negotiate(...pages);
  await pages[0].evaluate(() => bench.moveObjects(game, 1000));
  await pages[1].evaluate(() => void (window.tally = bench.countStates(game, ['Object1'])));
  await sleep(8000);
  const read = async () => [await workerTimes(lab), await pages[1].evaluate(() => tally.states)];
  const [before, statesBefore] = await read();
  await sleep(8000);
  const [after, states] = await read();
  await lab.tidy();
  const [sending, receiving] = threads.map(
    (thread) => (after.get(thread) - before.get(thread)) / 8,
  );
  return { sending, receiving, hertz: (states - statesBefore) / 8000 };
}

/**
 * The workers' milliseconds in each second, for 1,000 moving objects at 20 Hz. Medians of three turns.
 * BESIDE may name the folder of another built checkout, inside this one, to run beside them.
 */
export async function workerTime(lab) {
  const kinds = [
    ['exact', '', {}],
    ['1 mm', '', { precision: { distance: 0.001, angle: 0.002 } }],
    ...(process.env.BESIDE
      ? [[process.env.BESIDE, `../../${process.env.BESIDE}/e2e/page/`, {}]]
      : []),
    ['last release', `../../${folderOf(RELEASES.at(-1))}/e2e/page/`, {}],
  ].map(([name, file, options]) => ({ name, file, options, runs: [] }));
  for (let turn = 0; turn < 3; turn++)
    for (const { file, options, runs } of kinds)
      runs.push(await measureWorkers(lab, file, options));
  const rows = kinds.map(({ name, runs }) => {
    const median = (figure) =>
      round(
        quantile(
          runs.map((run) => run[figure]),
          0.5,
        ),
        1,
      );
    const [sendingMs, receivingMs] = [median('sending'), median('receiving')];
    return {
      name,
      hertz: median('hertz'),
      sendingMs,
      receivingMs,
      bothMs: round(sendingMs + receivingMs),
    };
  });
  return withRatio(rows, 'bothMs');
}
