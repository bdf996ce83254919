import { connect, createServer } from 'node:net';
import { ADDRESS } from './browsers.js';
import { confineCandidates } from './confine.js';
import { test as base, both, eventually, expect } from './fixtures.js';

/** The built server, as an app would import it. `folder` may be a release's. */
export async function serve({ folder = '.', ...options } = {}) {
  const { serveRooms } = await import(`../../${folder}/dist/server.js`);
  const server = await serveRooms({ port: 0, ...options });
  const port = Number(new URL(server.url).port);
  const health = async () => (await fetch(`http://127.0.0.1:${port}/health`)).json();
  return { ...server, port, room: `${server.url}/lobby`, health };
}

/** Stands between one player and the server. It can cut its sockets, let them hang, or slow the way down. */
export async function proxyTo(port, { bytesPerSecond } = {}) {
  const pairs = new Set();
  // Like a proxy's, its queue takes all that comes.
  const throttle = (from, to) => {
    let busyUntil = 0;
    from.on('data', (bytes) => {
      const now = performance.now();
      busyUntil = Math.max(busyUntil, now) + (1000 * bytes.length) / bytesPerSecond;
      const queuedBytes = ((busyUntil - now) * bytesPerSecond) / 1000;
      proxy.mostQueuedBytes = Math.max(proxy.mostQueuedBytes, queuedBytes);
      setTimeout(() => to.write(bytes), busyUntil - now);
    });
  };
  const server = createServer({ noDelay: true }, (near) => {
    if (proxy.isDown) return near.destroy();
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    pairs.add([near, far].map((end) => end.on('error', () => {})));
    near.pipe(far);
    if (bytesPerSecond) throttle(far, near);
    else far.pipe(near);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const proxy = {
    room: `ws://127.0.0.1:${server.address().port}/lobby`,
    isDown: false,
    mostQueuedBytes: 0,
    cut: () => [...pairs].flat().forEach((end) => end.destroy()),
    hang: () => [...pairs].flat().forEach((end) => end.unpipe()),
    /** What was sent while they hung now arrives, as with TCP after an outage. */
    release: () => pairs.forEach((ends) => ends.forEach((end, at) => end.pipe(ends[1 - at]))),
    close: () => (proxy.cut(), server.close()),
  };
  return proxy;
}

export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  server: async ({}, use) => {
    const server = await serve();
    await use(server);
    await server.close();
  },

  /** Opens a page that can `join`. */
  openPlayer: ({ open, site }, use) =>
    use(async (options) => {
      const page = await open({ url: `${site.url}/e2e/page/room.html`, ...options });
      await page.evaluate(confineCandidates, ADDRESS);
      return page;
    }),

  a: async ({ openPlayer, browsers }, use) => use(await openPlayer({ browser: browsers[0] })),
  b: async ({ openPlayer, browsers }, use) => use(await openPlayer({ browser: browsers[1] })),
});

export const join = (page, url, options = {}) =>
  page.evaluate(([url, options]) => join(url, options), [url, options]);

/** Each page has every other as a peer and as a player, under the id that the other has for itself. */
export async function expectMesh(pages) {
  const ids = await both(pages, () => room.id);
  expect(new Set(ids).size).toBe(pages.length);
  for (const [index, page] of pages.entries()) {
    const others = ids.toSpliced(index, 1).sort();
    await eventually(page, () => [peerIds(), [...room.players.keys()].sort()]).toEqual([
      others,
      others,
    ]);
  }
}

/** Joins them at once, and returns the caller first: the one with the lower id. */
export async function joinBoth(a, b, url, options) {
  const ids = await Promise.all([a, b].map((page) => join(page, url, options)));
  await expectMesh([a, b]);
  return ids[0] < ids[1] ? [a, b] : [b, a];
}

export async function expectTransports(pages, transport) {
  for (const page of pages)
    await eventually(page, () => [...new Set(transports())]).toEqual([transport]);
}

export async function expectQuiet(pages) {
  for (const page of pages)
    expect(await page.evaluate(() => [...errors(), ...roomErrors()])).toEqual([]);
}
