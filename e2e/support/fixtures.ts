import { test as base, expect } from '@playwright/test';
import { fileURLToPath } from 'node:url';
import { launch } from './browsers.js';
import { Relay } from './relay.js';
import { negotiate } from './signalling.js';
import { startSoundCard } from './sound-card.js';
import { serveFolder } from './static-server.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Firefox's console lines for a socket, a probe or a call that failed, which its driver passes on as if they were thrown. */
const FAILED_CONNECTION =
  /establish a connection to the server at ws|connection to ws.*interrupted|gamestate-rtp-probe.*did not succeed|ICE failed, add a/;

export const test = base.extend({
  /** The browsers of pages `a` and `b`. */
  browsers: [['chromium', 'chromium'], { option: true, scope: 'worker' }],

  /** Firefox gets a device to play on. */
  hasSoundCard: [false, { option: true, scope: 'worker' }],

  site: [
    async ({ browsers, hasSoundCard }, use) => {
      const server = await serveFolder(ROOT);
      const names = [...new Set(browsers)];
      const card = hasSoundCard && names.includes('firefox') ? await startSoundCard() : undefined;
      const running = Object.fromEntries(
        await Promise.all(
          names.map(async (name) => [name, await launch(name, [], undefined, card?.env)]),
        ),
      );
      await use({ url: server.url, running, shared: {} });
      await Promise.all(names.map((name) => running[name].close()));
      await card?.stop();
      server.close();
    },
    { scope: 'worker', timeout: 60_000 },
  ],

  /** Opens a page, by default the harness. An uncaught error in any fails the test. */
  open: async ({ site, browsers }, use, testInfo) => {
    const contexts = [];
    const pages = [];
    const uncaught = [];
    await use(async ({ browser = browsers[0], url = `${site.url}/e2e/page/`, ...options } = {}) => {
      // A new context takes longer than most tests, so only one with its own options gets one.
      const isOwn = Object.keys(options).length > 0;
      const create = () => site.running[browser].newContext(options);
      const context = await (isOwn ? create() : (site.shared[browser] ??= create()));
      if (isOwn) contexts.push(context);
      const page = await context.newPage();
      pages.push(page);
      page.on('pageerror', (error) => {
        if (!FAILED_CONNECTION.test(`${error.name}${error.message}`))
          uncaught.push(String(error.stack || error));
      });
      await page.goto(url);
      return page;
    });
    for (const page of testInfo.errors.length ? pages.filter((each) => !each.isClosed()) : [])
      console.log(JSON.stringify(await page.evaluate(() => window.diagnose?.() ?? location.href)));
    await Promise.all([...pages, ...contexts].map((each) => each.close()));
    expect(uncaught).toEqual([]);
  },

  a: async ({ open, browsers }, use) => use(await open({ browser: browsers[0] })),
  b: async ({ open, browsers }, use) => use(await open({ browser: browsers[1] })),

  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  relay: async ({}, use) => {
    const relay = await Relay.start();
    await use(relay);
    relay.close();
  },
});

export const both = (pages, action, argument) =>
  Promise.all(pages.map((page) => page.evaluate(action, argument)));

/** Keeps asking a page, for use with any matcher. */
export const eventually = (page, question, argument, timeout) =>
  expect.poll(() => page.evaluate(question, argument), { intervals: [50], timeout });

/** For a span that is part of the story, such as an outage, or a time over which something is measured. */
export const lasting = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Each page sees a head that the other publishes now. */
export async function expectStateFlows(a, b, x = 1) {
  await both([a, b], (x) => game.publish(head(1, x)), x);
  for (const page of [a, b]) await eventually(page, () => seenX('Head1', 1)).toEqual([x]);
}

/** The stream that the other page sends under this id goes on playing here. */
export async function expectPlays(page, id) {
  const decoded = (id) => decodedOf(id);
  await eventually(page, decoded, id).toBeGreaterThan((await page.evaluate(decoded, id)) + 5);
}

/** Waits until neither page has offered over a check of the SDK's, and returns how often each has. */
export async function offersAtRest(a, b) {
  const read = () =>
    both([a, b], () => (pc.signalingState === 'stable' && !isOffering ? offers : NaN));
  let counts;
  const isAtRest = async () => {
    counts = await read();
    await both([a, b], async () => void (await nextCheck(), await pc.getStats()));
    return (await read()).every((count, index) => count === counts[index]);
  };
  await expect.poll(isAtRest, { message: 'negotiation comes to rest' }).toBe(true);
  return counts;
}

/** Waits until a page's `link`, or another, has sent so many more packets. An idle one sends about one a second. */
export async function packetsPass(
  page,
  count,
  sent = async () => (await link.stats()).packetsSent,
) {
  await eventually(page, sent).toBeGreaterThanOrEqual((await page.evaluate(sent)) + count);
}

/** Waits until a page's `link` has nothing left to say, and then measures the relay's kbit/s from it. */
export async function idleKbps(page, relay, spanMs) {
  await eventually(page, async () => (await link.stats()).sendBitrate).toBeLessThan(100_000);
  const [before, since] = [relay.there.bytes, performance.now()];
  await lasting(spanMs);
  return (8 * (relay.there.bytes - before)) / (performance.now() - since);
}

/** No error comes in as many checks as the SDK takes to notice one. */
export async function expectNoErrors(a, b) {
  await both([a, b], () => runChecks());
  expect(await both([a, b], () => errors())).toEqual([[], []]);
}

/** Two games on one carrier link, each already seeing the other. */
export async function joinPair(a, b, { relay, link = {}, game = {} } = {}) {
  await both([a, b], ([link, options]) => void (window.link = start(options).connect(pc, link)), [
    link,
    game,
  ]);
  await negotiate(a, b, { relay });
  for (const page of [a, b]) await eventually(page, () => game.peers.size).toBe(1);
}

export { expect, negotiate };
