import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { build, createServer, preview } from 'vite';
import { ADDRESS } from './browsers.js';
import { confineCandidates } from './confine.js';
import { test as base, expect, ROOT } from './fixtures.js';

const CONFIG = { configFile: `${ROOT}/demo/vite.config.ts`, logLevel: 'error' };

function handleOf(server) {
  const { port } = server.httpServer.address();
  return { url: `http://127.0.0.1:${port}`, port, close: () => server.close() };
}

/** What `npm start` runs. */
export async function serveSource({ mode = undefined, host = '127.0.0.1' } = {}) {
  const server = await createServer({ ...CONFIG, mode, server: { watch: null } });
  await new Promise((resolve) => server.httpServer.listen(0, host, resolve));
  return handleOf(server);
}

/** The same pages and signalling from a bundle, which loads seconds sooner than 170 modules do. */
export async function serveBundle(outDir, port = 0) {
  const listening = { host: '127.0.0.1', port, strictPort: true };
  return handleOf(await preview({ ...CONFIG, build: { outDir }, preview: listening }));
}

export const test = base.extend({
  bundle: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const outDir = await mkdtemp(`${tmpdir()}/demo-`);
      await build({ ...CONFIG, build: { outDir } });
      await use(outDir);
      await rm(outDir, { recursive: true });
    },
    { scope: 'worker', timeout: 60_000 },
  ],

  server: async ({ bundle }, use) => {
    const server = await serveBundle(bundle);
    await use(server);
    await server.close();
  },

  /** Opens an address of the demo in a new tab, small enough to draw in software. */
  visit: async ({ open, server }, use) => {
    const uncaught = [];
    let context;
    await use(async (address, { init, ...options } = {}) => {
      const screen = { viewport: { width: 640, height: 290 }, deviceScaleFactor: 0.5 };
      const page = await (context?.newPage() ??
        open({ url: 'about:blank', ...screen, ...options }));
      context = page.context();
      page.on('pageerror', (error) => uncaught.push(error));
      await page.addInitScript(confineCandidates, ADDRESS);
      await page.addInitScript(noteMedia);
      if (init) await page.addInitScript(init);
      await page.goto(new URL(address, server.url).href);
      return page;
    });
    expect(uncaught).toEqual([]);
  },

  /** Opens the arena as a player, with no bot. Every server on the way must cope with the room's name. */
  join: ({ visit }, use) =>
    use((name, { origin = '', ...options } = {}) =>
      visit(
        `${origin}/?${new URLSearchParams({ room: 'Café 50% a/b', name, bot: 'off', fps: '4' })}`,
        options,
      ),
    ),
});

/** Overrides `server`. */
export const fromSource =
  (options) =>
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  async ({}, use) => {
    const server = await serveSource(options);
    await use(server);
    await server.close();
  };

export const poll = (question) => expect.poll(question, { intervals: [50] });

/** In a window as small as the tests', the panel starts folded. */
export const unfold = (page) => page.getByRole('button', { name: 'Panel', exact: true }).click();

/** Where a page draws another player's head. */
export const drawnAt = (page, name) =>
  page.evaluate((name) => {
    const avatar = [...demo.stage.avatars.values()].find((each) => each.name === name);
    return avatar?.head.visible ? { ...avatar.head.position } : { x: NaN, z: NaN };
  }, name);

export const positionOf = (page) => page.evaluate(() => ({ ...demo.player.position }));
export const distance = (a, b) => Math.hypot(a.x - b.x, a.z - b.z);

export async function expectRoster(pages, names) {
  for (const page of pages) {
    await poll(async () => (await page.locator('#players li').allTextContents()).sort()).toEqual(
      [...names].sort(),
    );
  }
}

/** A player runs by the keyboard, and the others draw them where they stopped. */
export async function expectSeenToMove(mover, name, watchers) {
  const from = await positionOf(mover);
  const key = from.z > 0 ? 'w' : 's';
  await mover.locator('#stage').focus();
  await mover.keyboard.down(key);
  await poll(async () => distance(await positionOf(mover), from)).toBeGreaterThan(1);
  await mover.keyboard.up(key);
  for (const page of watchers) {
    await poll(async () =>
      distance(await drawnAt(page, name), await positionOf(mover)),
    ).toBeLessThan(0.2);
  }
}

/** Puts a player behind the ball and the others out of the way; a key does the rest. Returns the team. */
export async function scoreGoal(page, everyone) {
  for (const each of everyone) await each.evaluate(() => void (demo.player.position.z = 3));
  const team = await page.evaluate(() => {
    const { position, profile } = demo.player;
    position.set(profile.team === 'blue' ? -1.2 : 1.2, 0, 0);
    return profile.team;
  });
  await page.keyboard.press('Space');
  await expect(page.locator(`#score-${team}`)).toHaveText('1');
  return team;
}

export const placeAt = (page, { x, z }) =>
  page.evaluate(([x, z]) => void demo.player.position.set(x, 0, z), [x, z]);

/** How a page draws each pickup that it has at a place. */
export const pickupsAt = (page, place) =>
  page.evaluate(({ x, z }) => {
    const near = demo.stage.pickups.children.filter(
      ({ position }) => Math.hypot(position.x - x, position.z - z) < 0.2,
    );
    const isCircling = ({ children: [gem] }) => Math.hypot(gem.position.x, gem.position.z) > 0.5;
    return near.map((each) => (isCircling(each) ? 'carried' : 'lying'));
  }, place);

/** The bytes a second in the page's corner, in kB. */
export const trafficOf = (page) =>
  Promise.all(['#sent', '#received'].map(async (id) => parseFloat(await page.textContent(id))));

/** The page plays a sound that is not silence. */
export async function expectVoice(page) {
  await poll(() =>
    page.evaluate(async () => {
      const playing = played
        .filter(({ paused }) => !paused)
        .map(({ srcObject }) => srcObject?.getTracks()[0]);
      const receivers = connections
        .flatMap((pc) => pc.getReceivers())
        .filter(({ track }) => playing.includes(track));
      const reports = await Promise.all(receivers.map((receiver) => receiver.getStats()));
      return reports.some((each) =>
        [...each.values()].some((report) => report.totalAudioEnergy > 1e-4),
      );
    }),
  ).toBe(true);
}

/** Asks the debug overlay for a packet, and gives the text of the last that it has shown. */
export async function capturePacket(page) {
  await page.getByRole('button', { name: 'Capture a packet' }).click();
  return page.getByRole('region', { name: 'Packet' }).textContent();
}

/** The page gets packets in frames that are no carrier's. */
export async function expectStateInVoice(page) {
  await unfold(page);
  await poll(() => capturePacket(page)).toMatch(/carrier false.*Head1/);
}

/** Runs in a page: keeps what `expectVoice` looks at. */
function noteMedia() {
  Object.assign(window, { played: [], connections: [] });
  const noting = (list) => ({
    construct: (Class, parameters) => list[list.push(new Class(...parameters)) - 1],
  });
  window.Audio = new Proxy(Audio, noting(played));
  window.RTCPeerConnection = new Proxy(RTCPeerConnection, noting(connections));
}

export { expect };
