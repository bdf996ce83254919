// The guides' programs, as they are printed, against the packed tarball.

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, preview } from 'vite';
import { ADDRESS } from '../support/browsers.js';
import { confineCandidates } from '../support/confine.js';
import { expect } from '../support/fixtures.js';
import { startProgram } from '../support/programs.js';
import { run, test } from './fixtures.js';
import { edit, startGuideServer, TSX, writeGuide } from './guides.js';

async function openTwo(open, root) {
  const config = { root, logLevel: 'error', preview: { host: '127.0.0.1', port: 0 } };
  await build(config);
  const site = await preview(config);
  const pages = [];
  while (pages.length < 2) {
    const page = await open({ url: 'about:blank', viewport: { width: 200, height: 100 } });
    await page.addInitScript(confineCandidates, ADDRESS);
    await page.goto(site.resolvedUrls.local[0]);
    await page.waitForFunction(() => window.isRunning);
    pages.push(page);
  }
  return { pages, site };
}

/** Starts a guide's server on a free port. Its page gives the test these `names`. */
async function startGuide(app, guide, names, ...dependencies) {
  const root = await writeGuide(app, guide, 'node-datachannel', ...dependencies);
  const server = await startGuideServer(root);
  await edit(join(root, 'main.ts'), (code) =>
    code
      .replace('ws://localhost:8080', server.match[0])
      .concat(`Object.assign(window, { ${names}, isRunning: true });`),
  );
  return { root, server };
}

const impair = (page, conditions) =>
  page.evaluate((conditions) => room.players.get('server').link.simulate(conditions), conditions);

test("the first guide's cubes follow the pointer, and go with their player", async ({
  app,
  open,
}) => {
  const root = await writeGuide(app, 'first-game', 'three');
  await edit(
    join(root, 'main.ts'),
    (code) => `${code} Object.assign(window, { scene, isRunning: true });`,
  );
  const { pages, site } = await openTwo(open, root);
  const cubes = () =>
    pages[1].evaluate(() => scene.children.map(({ position }) => position.x.toFixed(2)));
  await pages[0].mouse.move(180, 50);
  await expect.poll(cubes).toEqual(['0.00', '1.00']);
  await pages[0].goto('about:blank');
  await expect.poll(cubes).toEqual(['0.00']);
  await site.close();
});

test("the server guide's ship moves at a key, and the other player sees it", async ({
  app,
  open,
}) => {
  const { root, server } = await startGuide(app, 'server', 'game, prediction');
  try {
    const { pages, site } = await openTwo(open, root);
    const own = () => pages[0].evaluate(() => prediction.state);
    await expect.poll(own).toBeDefined();
    const start = await own();
    await pages[0].keyboard.down('ArrowRight');
    await expect.poll(async () => (await own()).x).toBeGreaterThan(start.x + 50);
    await pages[0].keyboard.up('ArrowRight');
    const seen = () =>
      pages[1].evaluate((id) => game.peers.get('server')?.get('Ship', id)?.x, start.id);
    await expect.poll(async () => Math.abs((await seen()) - (await own()).x)).toBeLessThan(0.02);
    await site.close();
  } finally {
    await server.stop();
  }
});

test("the table guide's players chat, shop and count down, through loss, an outage, a reload and a leave", async ({
  app,
  open,
}, testInfo) => {
  const { root, server } = await startGuide(app, 'table-game', 'room');
  try {
    const { pages, site } = await openTwo(open, root);
    const [ada, bob] = pages;
    const say = async (page, text) => {
      await page.fill('#say', text);
      await page.press('#say', 'Enter');
    };
    for (const page of pages) await impair(page, { loss: 0.1, delayMs: 80 });
    await ada.locator('#nick').pressSequentially('<b>Ada');
    await expect(bob.locator('#players')).toHaveText('Here: <b>Ada');
    await Promise.all([say(ada, 'one'), say(bob, 'two')]);
    for (const page of pages)
      await expect(page.locator('#chat')).toHaveText(/^(?=[^]*Ada: one)(?=[^]*Guest: two)/);

    await impair(ada, { loss: 1 });
    await ada.dblclick('#buy');
    await ada.waitForFunction(() => !room.isPlaying, undefined, { polling: 100 });
    await impair(ada, {});
    await expect(ada.locator('#note')).toHaveText('Not enough coins');
    await ada.reload();
    await expect(ada.locator('#purse')).toHaveText('40 coins, 1 hats');
    await expect(bob.locator('#purse')).toHaveText('100 coins, 0 hats');
    await say(ada, 'three');
    await expect(bob.locator('#chat')).toHaveText(/one[^]*three$/);
    await expect(bob.locator('#timer')).toHaveText(/^[1-5]?\d s left$/);
    await bob.setViewportSize({ width: 520, height: 260 });
    await bob.screenshot({ path: testInfo.outputPath('table.png') });
    await ada.evaluate(() => room.leave());
    await expect(bob.locator('#players')).toHaveText('Here:');
    await site.close();
  } finally {
    await server.stop();
  }
});

test("the physics guide's ball is pushed, through loss, an outage, a reload and a leave", async ({
  app,
  open,
}, testInfo) => {
  const { root, server } = await startGuide(app, 'physics', 'room, simulation', '@dimforge');
  try {
    const { pages, site } = await openTwo(open, root);
    const [ada, bob] = pages;
    const xsOf = (page, type) =>
      page.evaluate(
        (type) => window.simulation?.world.all(type).map(({ body }) => body.translation().x) ?? [],
        type,
      );
    const ballOf = async (page) => (await xsOf(page, 'Ball'))[0];
    const pushBallPast = async (x) => {
      await ada.keyboard.down('ArrowRight');
      await expect.poll(() => ballOf(bob)).toBeGreaterThan(x);
      await ada.keyboard.up('ArrowRight');
    };
    for (const page of pages) await impair(page, { loss: 0.1, delayMs: 80 });
    await expect.poll(() => xsOf(ada, 'Pusher')).toEqual([1, 1]);
    await pushBallPast(5);
    await bob.setViewportSize({ width: 320, height: 170 });
    await bob.screenshot({ path: testInfo.outputPath('physics.png') });

    await impair(ada, { loss: 1 });
    await ada.waitForFunction(() => !room.isPlaying, undefined, { polling: 100 });
    await impair(ada, {});
    await pushBallPast((await ballOf(bob)) + 3);
    await ada.reload();
    await expect.poll(() => xsOf(ada, 'Pusher')).toHaveLength(2);
    await pushBallPast((await ballOf(bob)) + 5);
    await expect
      .poll(async () => Math.abs((await ballOf(ada)) - (await ballOf(bob))))
      .toBeLessThan(0.01);
    await ada.evaluate(() => room.leave());
    await expect.poll(() => xsOf(bob, 'Pusher')).toEqual([1]);
    await site.close();
  } finally {
    await server.stop();
  }
});

test("the matchmaking guide's players meet, and finish their match while the server drains", async ({
  app,
  open,
}) => {
  const { root, server } = await startGuide(app, 'matchmaking', 'room');
  try {
    const { pages, site } = await openTwo(open, root);
    const [ada, bob] = pages;
    for (const page of pages) await impair(page, { loss: 0.1, delayMs: 80 });
    for (const page of pages) await expect(page.locator('button')).toHaveText('Tap!');
    const name = await ada.evaluate(() => room.name);

    const stopped = server.stop('SIGTERM');
    const health = `${server.match[0].replace('ws', 'http')}/health`;
    await expect.poll(async () => (await fetch(health)).status).toBe(503);
    await ada.reload();
    await expect.poll(() => ada.evaluate(() => window.room?.name)).toBe(name);
    await expect(ada.locator('button')).toHaveText('Tap!');
    await ada.click('button', { clickCount: 5 });
    await expect(ada.locator('button')).toHaveText('You win');
    await expect(bob.locator('button')).toHaveText('You lose');
    expect(await stopped).toBe(0);
    await site.close();
  } finally {
    await server.stop('SIGINT');
  }
});

test("the saving guide's count outlasts its server", async ({ app, open }) => {
  const { root, server } = await startGuide(app, 'saving', 'room');
  let next;
  try {
    const { pages, site } = await openTwo(open, root);
    const [ada, bob] = pages;
    await expect(ada.locator('button')).toHaveText('0 taps');
    await ada.click('button');
    await expect(bob.locator('button')).toHaveText('1 taps');

    expect(await server.stop('SIGTERM')).toBe(0);
    await ada.waitForFunction(() => !room.isPlaying, undefined, { polling: 100 });
    const { port } = new URL(server.match[0]);
    await edit(join(root, 'server.ts'), (code) => code.replace('port: 0', `port: ${port}`));
    next = await startProgram([...TSX, 'server.ts'], /ws:\S+/, { cwd: root });
    await ada.waitForFunction(() => room.isPlaying, undefined, { polling: 100 });
    await ada.click('button');
    await expect(bob.locator('button')).toHaveText('2 taps');
    await site.close();
  } finally {
    for (const each of [server, next]) await each?.stop('SIGINT');
  }
});

test("the testing guide's test passes, and its bots play", async ({ app }) => {
  const root = await writeGuide(app, 'testing', 'node-datachannel');
  expect(await run(root, ...TSX, '--test', 'game.test.ts')).toMatch(/pass 1\n/);
  await writeFile(
    join(root, 'server.ts'),
    `import { serveRooms } from 'gamestate-rtp/server';
import { play, types } from './game.js';
await serveRooms({ port: 8080, types, game: play });`,
  );
  const server = await startGuideServer(root);
  try {
    const cli = [...TSX, 'node_modules/gamestate-rtp/dist/cli.js'];
    const flags = ['--url', server.match[0], '--players', '4', '--seconds', '3'];
    expect(await run(root, ...cli, 'loadtest', 'bot.ts', ...flags)).toMatch(/Joins: +4,/);
  } finally {
    await server.stop();
  }
});
