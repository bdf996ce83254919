import { startLiveKit } from '../../examples/livekit/server.js';
import { findLiveKit } from '../../scripts/programs.js';
import { ADDRESS } from '../support/browsers.js';
import { Firewall } from '../support/firewall.js';
import { test as base, both, eventually, expect } from '../support/fixtures.js';

export const startNode = (options) =>
  startLiveKit({ program: findLiveKit(), address: ADDRESS, ...options });

export const test = base.extend({
  livekit: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const livekit = await startNode();
      await use(livekit);
      await livekit.stop();
    },
    { scope: 'worker' },
  ],

  /** Drops a share of the server's media packets, both ways. */
  firewall: async ({ livekit }, use) => {
    const firewall = new Firewall(livekit.mediaPort);
    await use(firewall);
    firewall.close();
  },

  /**
   * A page with a `game` and a `room` that are not connected. In it, `join()` does what the docs
   * say, and `enter()` is `room.connect` alone.
   */
  openPlayer: ({ open, site, livekit }, use, { testId, repeatEachIndex }) =>
    use(async (name, { browser, page, node = livekit, grant, before, ...options } = {}) => {
      page ??= await open({ browser, url: `${site.url}/e2e/page/livekit.html` });
      if (before) await page.evaluate(before);
      const token = await node.tokenFor(`${testId}-${repeatEachIndex}`, name, grant);
      await page.evaluate(
        async ([url, token, options]) => {
          start({ types: [Hit, Upload, Place], ...options.game });
          await makeRoom(options.room);
          window.enter = (other = url) => room.connect(other, token, options.connect);
          window.join = () => ((window.link = connectLiveKit(game, room, options.link)), enter());
        },
        [node.url, token, options],
      );
      return page;
    }),

  join: ({ openPlayer }, use) =>
    use(async (name, options) => {
      const page = await openPlayer(name, options);
      await page.evaluate(() => join());
      return page;
    }),
});

/** Each of these pages, by name, sees a head that each other publishes now, and no other peer. */
export async function expectHeads(players, x) {
  await both(Object.values(players), (x) => game.publish(head(1, x)), x);
  for (const [name, page] of Object.entries(players)) {
    const others = Object.keys(players).filter((each) => each !== name);
    await eventually(page, () => heads()).toEqual(
      Object.fromEntries(others.map((each) => [each, x])),
    );
  }
}

export async function expectTransport(pages, transport) {
  for (const page of pages) await eventually(page, () => link.transport).toBe(transport);
}

export async function expectView(pages, view) {
  for (const page of pages) await eventually(page, () => view()).toEqual(view);
}

export async function expectVoice(page, identity) {
  const decoded = (identity) => voiceOf(identity);
  await eventually(page, decoded, identity).toBeGreaterThan(
    (await page.evaluate(decoded, identity)) + 24_000,
  );
}

export async function expectNoErrors(pages) {
  expect((await both(pages, () => errors())).flat()).toEqual([]);
}

export const reconnect = (page, scenario) =>
  page.evaluate(async (scenario) => {
    const reconnected = new Promise((resolve) => room.once('reconnected', resolve));
    await room.simulateScenario(scenario);
    await reconnected;
  }, scenario);
