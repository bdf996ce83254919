import { both, negotiate } from '../../e2e/support/fixtures.js';
import { sleep } from '../support/lab.js';
import { memoryOf } from '../support/measures.js';

/** A host that stays, publishes and draws, and guests who come and go, each with a new game. */
async function openParty(lab) {
  const [host, guests] = [await lab.page(), await lab.page()];
  await host.evaluate(() => {
    Object.assign(window, { game: new GameState(), errorCount: 0, connections: [] });
    game.on('error', () => errorCount++);
    bench.moveObjects(game, 20);
    bench.drawGame(game);
  });
  await guests.evaluate(() => void (window.present = []));
  const counts = { joins: 0, failed: 0 };

  const arrive = async () => {
    await host.evaluate(() => {
      connections.push((window.pc = new RTCPeerConnection()));
      game.connect(pc);
      window.heard = game.waitFor('join', { timeoutMs: 5000 }).then(
        () => true,
        () => false,
      );
    });
    await guests.evaluate(() => {
      window.game = new GameState();
      game.connect((window.pc = new RTCPeerConnection()));
      present.push({ game, pc });
      bench.moveObjects(game, 20);
      window.heard = game.waitFor('Object1', { timeoutMs: 5000 }).then(
        () => true,
        () => false,
      );
    });
    // Each side offers in turn.
    await (counts.joins++ % 2 ? negotiate(host, guests) : negotiate(guests, host));
    const pages = [host, guests];
    if ((await both(pages, () => heard)).every(Boolean)) return;
    counts.failed++;
    console.log(JSON.stringify(await both(pages, () => diagnose())));
  };
  const depart = async () => {
    await guests.evaluate(async () => {
      const { game, pc } = present.shift();
      await game.close();
      pc.close();
    });
    await host.evaluate(() => connections.shift().close());
  };
  const note = async () => {
    const memory = await memoryOf(host);
    const errors = await host.evaluate(() => errorCount);
    const guestsKb = (await memoryOf(guests)).page;
    return { ...counts, errors, pageKb: memory.page, workerKb: memory.worker, guestsKb };
  };
  return { arrive, depart, note };
}

/** 300 connects and closes, one after another, with memory along the way. */
export async function connects(lab) {
  const { arrive, depart, note } = await openParty(lab);
  const rows = [];
  for (let count = 1; count <= 300; count++) {
    await arrive();
    await depart();
    if (count % 50) continue;
    // A closed connection is noticed within a second.
    await sleep(1500);
    rows.push(await note());
  }
  return rows;
}

/** Ten minutes with four guests, one of whom is replaced every 3 s. */
export async function soak(lab) {
  const { arrive, depart, note } = await openParty(lab);
  for (let count = 0; count < 4; count++) await arrive();
  const rows = [];
  const start = performance.now();
  for (let minute = 1; minute <= 10; minute++) {
    while (performance.now() - start < minute * 60_000) {
      await depart();
      await Promise.all([arrive(), sleep(3000)]);
    }
    rows.push({ minute, ...(await note()) });
  }
  return rows;
}
