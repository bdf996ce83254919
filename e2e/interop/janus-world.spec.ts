import { both } from '../support/fixtures.js';
import { playInWorld } from '../support/world-story.js';
import { test } from './janus-fixtures.js';

test('players share objects and send messages through Janus', async ({ openPlayer }) => {
  const pages = [await openPlayer(), await openPlayer(), await openPlayer(), await openPlayer()];
  await both(pages, () => void (game.close(), start({ types: [Hit], timeoutMs: 3000 })));
  await playInWorld({
    pages,
    join: (page, name) => page.evaluate((name) => join(name).then(() => undefined), name),
    crash: (page) => page.evaluate(() => room.up.close()),
  });
});
