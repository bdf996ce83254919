// Chromium refuses a page's 501st connection unless older ones have been collected.

import { eventually, expect, expectStateFlows, joinPair, test } from './support/fixtures.js';
import { negotiate } from './support/signalling.js';

const CLOSINGS = {
  'before its connection': async () => (await game.close(), pc.close()),
  'after its connection': async () => (pc.close(), await game.close()),
};

function dropAndWatch() {
  window.watched = { game: new WeakRef(game), pc: new WeakRef(pc) };
  window.game = window.pc = window.link = window.log = undefined;
}

async function survivors() {
  await gc({ type: 'major', execution: 'async' });
  return Object.keys(watched).filter((name) => watched[name].deref());
}

function askWorker() {
  worker.postMessage('count');
  return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
}

for (const [when, close] of Object.entries(CLOSINGS)) {
  test(`a game that is closed ${when} is collected, and so is the connection`, async ({ a, b }) => {
    await joinPair(a, b);
    await expectStateFlows(a, b);
    await a.evaluate(close);
    await a.evaluate(dropAndWatch);
    await eventually(a, survivors).toEqual([]);
  });

  test(`a game that is closed ${when} leaves nothing in the app's worker`, async ({ a, b }) => {
    await a.evaluate(() => {
      window.worker = new Worker('watching-worker.js', { type: 'module' });
      start({ worker }).connect(pc);
    });
    await b.evaluate(() => void start().connect(pc));
    await negotiate(a, b);
    await expectStateFlows(a, b);
    const { ports, transformers } = await a.evaluate(askWorker);
    expect(ports).toBe(1);
    expect(transformers).toBeGreaterThanOrEqual(2);

    await a.evaluate(close);
    await a.evaluate(dropAndWatch);
    await eventually(a, survivors).toEqual([]);
    await eventually(a, askWorker).toEqual({ ports: 0, transformers: 0 });
  });
}

test('a game that stays open lets go of a closed connection', async ({ a, b }) => {
  await joinPair(a, b);
  await a.evaluate(() => {
    window.watched = { pc: new WeakRef(pc) };
    pc.close();
    window.pc = window.link = undefined;
  });
  await eventually(a, survivors).toEqual([]);
  expect(await a.evaluate(() => game.closed)).toBe(false);
});

test('a closed game that was attached to video is collected once the call ends', async ({
  a,
  b,
}) => {
  await a.evaluate(() => void start().attach(pc.addTrack(camera())));
  await b.evaluate(() => {
    start();
    pc.ontrack = ({ receiver }) => game.attach(receiver);
  });
  await negotiate(a, b);
  await a.evaluate(() => game.publish(head(1, 1)));
  await eventually(b, () => seenX('Head1', 1)).toEqual([1]);
  for (const page of [a, b]) {
    await page.evaluate(CLOSINGS['before its connection']);
    await page.evaluate(dropAndWatch);
    await eventually(page, survivors).toEqual([]);
  }
});
