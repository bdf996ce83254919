import { bundleRoomExample } from '../../e2e/interop/room-bundle.js';
import { ADDRESS } from '../../e2e/support/browsers.js';
import { startJanus } from '../../examples/janus/server.js';
import { sleep } from '../support/lab.js';
import { cpuMsOf, cpuOf, quantile, round } from '../support/measures.js';

const MEASURE_MS = 15_000;

/**
 * Browser publishers in one Janus room, each with a head and two hands at 30 Hz, and one viewer of
 * them all. The publishers do not subscribe, as one machine could not also play their part as receivers.
 */
export async function room(lab) {
  const janus = await startJanus({ address: ADDRESS });
  try {
    return await measureRoom(lab, janus);
  } finally {
    await lab.tidy();
    await janus.stop();
  }
}

async function measureRoom(lab, janus) {
  const place = { url: janus.url, room: 'bench' };
  const [players, viewer] = [await lab.page(), await lab.page()];
  const content = await bundleRoomExample();
  for (const page of [players, viewer]) await page.addScriptTag({ content });
  await viewer.evaluate(async (place) => {
    Object.assign(window, { game: new GameState(), ages: [] });
    // The pages share a wall clock, which the head's `time` is read from.
    game.on('Head1', ({ object }) => ages.push((Date.now() - object.time) % 65_536));
    bench.drawGame(game);
    await example.joinRoom(game, { ...place, name: 'viewer', viewer: true });
  }, place);

  const rows = [];
  let count = 0;
  for (const size of [4, 8, 16, 32]) {
    while (count < size) {
      await players.evaluate(
        async (place) => {
          const game = new GameState();
          await example.joinRoom(game, { ...place, subscribes: false });
          void bench.every(30, (step) => game.publish(bench.avatarAt(step)));
        },
        { ...place, name: `player-${++count}` },
      );
    }
    await sleep(8000);
    await viewer.evaluate(() => void (ages.length = 0));
    const janusBefore = cpuMsOf(janus.pid);
    const cpu = await cpuOf(viewer, MEASURE_MS);
    const janusMs = (1000 * (cpuMsOf(janus.pid) - janusBefore)) / MEASURE_MS;
    const { heardAges, peers, loss, receiveBitrate } = await viewer.evaluate(async () => {
      const [stats] = (await game.stats()).values();
      return { heardAges: ages, peers: game.peers.size, ...stats };
    });
    rows.push({
      publishers: peers,
      hertz: round((1000 * heardAges.length) / size / MEASURE_MS, 1),
      medianAgeMs: quantile(heardAges, 0.5),
      p99AgeMs: quantile(heardAges, 0.99),
      lossPercent: round(100 * loss, 1),
      kbit: round(receiveBitrate / 1000),
      janusMs: round(janusMs),
      receiverMs: round(cpu.process),
      mainThreadMs: round(cpu.mainThread),
    });
  }
  return rows;
}
