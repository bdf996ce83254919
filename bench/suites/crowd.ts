// Many moving objects, with the sender and the receiver in processes of their own.

import { negotiate } from '../../e2e/support/signalling.js';
import { sleep } from '../support/lab.js';
import { cpuOf, memoryOf, quantile, round, withRatio } from '../support/measures.js';
import { only } from '../support/only.js';

const WARM_UP_MS = 8000;
const MEASURE_MS = 10_000;

/** Each of `peers` moves `objects` at 20 Hz. Returns the page that receives and draws them all. */
async function openCrowd(lab, { objects, peers = 1, browser = undefined, carriers = 1, way = '' }) {
  const [sender, receiver] = [
    await lab.page(browser),
    await lab.page(browser, '', way === 'last release'),
  ];
  await receiver.evaluate((isFlat) => {
    window.game = new GameState();
    window.tally = isFlat ? bench.drawInstances(game) : bench.drawGame(game);
  }, way === 'sampleInto');
  for (let peer = 0; peer < peers; peer++) {
    await sender.evaluate(
      ([objects, carriers]) => {
        const game = new GameState();
        game.connect((window.pc = new RTCPeerConnection()), { maxBitrate: 100_000_000, carriers });
        bench.moveObjects(game, objects);
      },
      [objects, carriers],
    );
    await receiver.evaluate(() => void game.connect((window.pc = new RTCPeerConnection())));
    await negotiate(sender, receiver);
  }
  await sleep(WARM_UP_MS);
  return receiver;
}

async function measureDrawing(page) {
  await page.evaluate(() => Object.assign(tally, { frames: 0, drawn: 0 }));
  const cpu = await cpuOf(page, MEASURE_MS);
  const { frames, drawn } = await page.evaluate(() => tally);
  return { ...cpu, fps: round((1000 * frames) / MEASURE_MS), drawn: round(drawn / frames) };
}

/** How often each object's state arrives, and how old it is then. */
function measureArrivals(page, objects) {
  return page.evaluate(
    async ([objects, ms]) => {
      let [count, ageMs] = [0, 0];
      const stop = game.on('Object1', ({ time }) => (count++, (ageMs += performance.now() - time)));
      await sleep(ms);
      stop();
      const [{ receiveBitrate }] = (await game.stats()).values();
      return {
        hertz: Math.round((10_000 * count) / objects / ms) / 10,
        ageMs: Math.round(ageMs / count),
        kbit: Math.round(receiveBitrate / 1000),
      };
    },
    [objects, MEASURE_MS],
  );
}

/** As `openCrowd`, with a rival on a data channel. */
async function openRival(lab, name) {
  const [sender, receiver] = [await lab.page(), await lab.page()];
  for (const page of [sender, receiver])
    await page.evaluate(
      () => void (window.channel = pc.createDataChannel('state', { negotiated: true, id: 0 })),
    );
  await sender.evaluate(
    (name) => void (channel.onopen = () => bench.crowdRivals[name].send(channel, 1000)),
    name,
  );
  await receiver.evaluate(
    (name) => void (window.tally = bench.crowdRivals[name].draw(channel)),
    name,
  );
  await negotiate(sender, receiver);
  await sleep(WARM_UP_MS);
  return receiver;
}

/**
 * Main-thread milliseconds in each second, to receive 1,000 objects at 20 Hz and sample them at 60 Hz.
 * All are bound by memory, which a shared machine makes uneven, so they take five turns each.
 */
export async function mainThread(lab) {
  const rivals = only([
    ['gamestate-rtp', () => openCrowd(lab, { objects: 1000 }), []],
    ...['sampleInto', 'last release'].map((way) => [
      way,
      () => openCrowd(lab, { objects: 1000, way }),
      [],
    ]),
    ...['@colyseus/schema', 'Float32Array by hand', 'snapshot-interpolation'].map((name) => [
      name,
      () => openRival(lab, name),
      [],
    ]),
  ]);
  for (let turn = 0; turn < 5; turn++) {
    for (const [, open, runs] of rivals) {
      const page = await open();
      runs.push({ ...(await measureDrawing(page)), heapKb: (await memoryOf(page)).page });
      await lab.tidy();
    }
  }
  const rows = rivals.map(([name, , runs]) => {
    const each = (figure) => runs.map((run) => round(run[figure]));
    const median = (figure) => quantile(each(figure), 0.5);
    return {
      name,
      mainThreadMs: median('mainThread'),
      eachMs: each('mainThread').join(', '),
      processMs: median('process'),
      heapKb: median('heapKb'),
      fps: median('fps'),
      drawn: median('drawn'),
    };
  });
  return withRatio(rows, 'mainThreadMs');
}

/** What a receiver costs with ten times the objects, and ten times the peers. */
export async function scaling(lab) {
  const rows = [];
  for (const [peers, objects] of [
    [1, 100],
    [1, 1000],
    [2, 10],
    [20, 10],
  ]) {
    const page = await openCrowd(lab, { peers, objects });
    const { mainThread, process, drawn } = await measureDrawing(page);
    const memory = await memoryOf(page);
    rows.push({
      peers,
      objects,
      drawn,
      mainThreadMs: round(mainThread),
      processMs: round(process),
      pageKb: memory.page,
      workerKb: memory.worker,
    });
    await lab.tidy();
  }
  return rows;
}

async function ceilingOf(lab, cases) {
  const rows = [];
  for (const each of cases) {
    rows.push({ ...each, ...(await measureArrivals(await openCrowd(lab, each), each.objects)) });
    await lab.tidy();
  }
  return rows;
}

/** How many of 20 updates a second reach the peer, with the cap lifted. */
export const ceiling = (lab) =>
  ceilingOf(
    lab,
    [1000, 2000, 4000].map((objects) => ({ objects })),
  );

export const firefoxCeiling = (lab) =>
  ceilingOf(
    lab,
    [
      [300, 1],
      [1000, 1],
      [1000, 4],
      [2000, 8],
    ].map(([objects, carriers]) => ({ browser: 'firefox', objects, carriers })),
  );
