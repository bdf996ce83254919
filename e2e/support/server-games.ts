import { runnerGame } from '../../src/prediction/testing/runner.js';
import { thing } from '../../src/replication/testing/network.js';
import { ADDRESS } from './browsers.js';
import { eventually } from './fixtures.js';
import { ServerRelay } from './relay.js';
import { test as base, serve } from './rooms.js';

export const LOSSY = { loss: 0.1, delayMs: 73, jitterMs: 4 };

export const test = base.extend({
  /**
   * Starts the built server behind a relay. Its `game` is that of the newest room, and `story` is
   * what that game has been told of its players.
   */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  serveGame: async ({}, use) => {
    const sdk = await import('../../dist/index.js');
    const runners = runnerGame(sdk);
    const Chat = sdk.defineMessage({ name: 'Hit', tag: 20102, fields: { id: 'varuint' } });
    const running = [];
    await use(async (setUp = () => undefined, options = {}) => {
      const relay = await ServerRelay.start();
      const result = { relay, story: [], errors: [] };
      const server = await serve({
        types: [...runners.types, Chat],
        udpHost: ADDRESS,
        publicAddress: relay.address,
        ...options,
        game(game) {
          result.game = game;
          for (const type of ['join', 'drop', 'return', 'leave', 'close'])
            game.on(type, ({ reason }) => result.story.push(reason ?? type));
          game.on('error', ({ error }) => result.errors.push(`${error.code}: ${error.message}`));
          return setUp(game, { ...sdk, ...runners });
        },
      });
      relay.serverPort = server.udpPort;
      running.push(relay, server);
      return Object.assign(result, server);
    });
    for (const each of running) await each.close();
  },
});

/** Gives a page `runners`, and the `types` that the server has. */
export async function loadRunners(page) {
  await page.evaluate(`window.runners = (${runnerGame})(window)`);
  await page.evaluate(() => {
    const Chat = defineMessage({ name: 'Hit', tag: 20102, fields: { id: 'varuint' } });
    window.types = [...runners.types, Chat];
  });
}

export async function joinGame(page, url, options = {}) {
  await loadRunners(page);
  return page.evaluate(([url, options]) => join(url, { types, ...options }), [url, options]);
}

/** Publishes a counter, and each player's head back to everyone. */
export function echo(game) {
  game.on('tick', ({ tick }) => game.publish(thing(1, tick)));
  game.on('Head1', ({ object }) => game.publish(object));
  game.on('Hit', ({ peer, message }) =>
    game.send({ ...message, id: message.id + 1 }, { to: peer }),
  );
}

export async function expectEchoes(page, x) {
  await page.evaluate((x) => game.publish(head(x, x)), x);
  await eventually(page, (x) => seenX('Head1', x), x).toEqual([x]);
}
