// The app's video and the game's state on one connection.

import { negotiate } from '../../e2e/support/signalling.js';
import { sleep } from '../support/lab.js';
import { quantile, round } from '../support/measures.js';

const CALLS = 3;
/** By name, the bytes that the game publishes 30 times a second. */
const GAMES = { alone: undefined, 'idle game': 0, 'busy game': 500 };

/** A call whose video would take all that it is given. Leaves `pair` on the page. */
async function videoCall(lab, conditions, bytes) {
  const page = await lab.page();
  await page.evaluate((bytes) => {
    window.pair = new bench.Pair(bytes === undefined ? 'none' : 'gamestate-rtp');
    Object.assign(window, { near: pair.near, far: pair.far });
    const draw = (context) => {
      for (let count = 0; count < 150; count++) {
        context.fillStyle = `hsl(${360 * Math.random()} 70% 50%)`;
        context.fillRect(480 * Math.random(), 270 * Math.random(), 24, 24);
      }
    };
    near.addTrack(camera({ width: 480, height: 270, draw }));
    far.ontrack = ({ track }) => play(track);
  }, bytes);
  const relay = await lab.relay(conditions);
  await negotiate(page, page, { relay, names: ['near', 'far'] });
  await page.evaluate(() => pair.ready);
  return page;
}

async function measureCall(lab, bytes) {
  const page = await videoCall(lab, { bitrate: 600_000, delayMs: 20 }, bytes);
  if (bytes) await page.evaluate((bytes) => void bench.every(30, () => pair.send(bytes)), bytes);
  const read = () =>
    page.evaluate(() =>
      Promise.all(
        ['video', 'audio'].map(async (kind) => {
          const { bytesReceived = 0, packetsReceived = 0 } =
            (await statsOf(far, 'inbound-rtp', kind)) ?? {};
          return bytesReceived + (kind === 'audio' ? 60 * packetsReceived : 0);
        }),
      ),
    );
  await sleep(10_000);
  const before = await read();
  await sleep(20_000);
  const after = await read();
  const latencies = await page.evaluate(() => pair.latencies.slice(-600));
  await lab.tidy();
  const kilobits = after.map((bytes, index) => round((8 * (bytes - before[index])) / 20_000));
  return [...kilobits, latencies.length && round(quantile(latencies, 0.99))];
}

/** What video gets of a 600 kbit/s link, from the 10th second to the 30th. The median of three calls. */
export async function videoShare(lab) {
  const rows = [];
  for (const [name, bytes] of Object.entries(GAMES)) {
    const calls = [];
    for (let count = 0; count < CALLS; count++) calls.push(await measureCall(lab, bytes));
    const [videoKbit, stateKbit, stateP99Ms] = [0, 1, 2].map((at) =>
      quantile(
        calls.map((call) => call[at]),
        0.5,
      ),
    );
    rows.push({
      name,
      videoKbit,
      stateKbit,
      stateP99Ms,
      eachVideo: calls.map(([video]) => video).join(', '),
    });
  }
  return rows.map((row) => ({ ...row, lostKbit: round(rows[0].videoKbit - row.videoKbit) }));
}

/** The slowest update in the first 30 s of three clean calls with video, at 1,000 bytes and 45 Hz. */
export async function videoStalls(lab) {
  const slowest = [];
  for (let count = 0; count < CALLS; count++) {
    const page = await videoCall(lab, {}, 1000);
    await page.evaluate(() => bench.every(45, () => pair.send(1000), 30_000));
    slowest.push(round(await page.evaluate(() => Math.max(...pair.latencies))));
    await lab.tidy();
  }
  return [{ slowestMs: slowest.join(', '), medianMs: quantile(slowest, 0.5) }];
}
