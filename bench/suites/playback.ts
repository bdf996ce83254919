// Delayed playback in a real browser, beside the last release on a link of its own.

import { negotiate } from '../../e2e/support/signalling.js';
import { sleep } from '../support/lab.js';
import { round } from '../support/measures.js';

const KINDS = ['gamestate-rtp', 'last release'];

async function play(lab, kind, rates, conditions, seed = 1) {
  const [page, relay] = [await lab.page(), await lab.relay(conditions, seed)];
  await lab.pair(page, kind, relay);
  await page.evaluate(
    ([kind, rates]) => void (window.playback = new bench.Playback(pairs[kind], rates)),
    [kind, rates],
  );
  const summary = async (ms) => (await sleep(ms), page.evaluate((ms) => playback.summary(ms), ms));
  return { page, relay, summary };
}

const CASES = {
  /** The worst of five links, at 20 Hz with 10% loss. */
  async 'stutter in the first 10 s, %'(lab, kind) {
    const shares = [];
    for (let seed = 1; seed <= 5; seed++) {
      const { summary } = await play(
        lab,
        kind,
        [20],
        { delayMs: 40, jitterMs: 20, loss: 0.1 },
        seed,
      );
      shares.push((await summary(10_000)).stutterPercent);
      await lab.tidy();
    }
    return Math.max(...shares);
  },

  async 'latest frame of 60 Hz beside 5 and 1 Hz, ms'(lab, kind) {
    const { summary } = await play(lab, kind, [60, 5, 1], { delayMs: 20 });
    await sleep(2000);
    return (await summary(8000)).latestMs;
  },

  /** The old path dies as the restart begins. Time counts from the first state on the new one. */
  async 'latest frame 2 to 5 s after an ICE restart, ms'(lab, kind) {
    const { page, relay, summary } = await play(lab, kind, [20], { delayMs: 20 });
    await sleep(6000);
    relay.set({ down: true });
    await page.evaluate(() => near.restartIce());
    await negotiate(page, page, {
      relay: await lab.relay({ delayMs: 20 }),
      names: ['near', 'far'],
    });
    await page.evaluate((kind) => pairs[kind].farGame.waitFor('Head1').then(() => {}), kind);
    await sleep(2000);
    return (await summary(3000)).latestMs;
  },
};

export async function playback(lab) {
  const rows = [];
  for (const [what, measure] of Object.entries(CASES)) {
    const row = { what };
    for (const kind of KINDS) {
      row[kind] = round(await measure(lab, kind), 1);
      await lab.tidy();
    }
    rows.push(row);
  }
  return rows;
}
