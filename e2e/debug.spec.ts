import { pucksGame } from '../src/simulation/testing/pucks.js';
import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { removeTransforms, removeWebRtc } from './support/lesser-browsers.js';
import { both, eventually, expect, joinPair, ROOT } from './support/fixtures.js';
import { expectMesh, join, joinBoth, proxyTo } from './support/rooms.js';
import { echo, joinGame, test } from './support/server-games.js';
import { serveFolder } from './support/static-server.js';

const MARKUP = '<img src=x onerror=alert(1)>';

/** Opens `overlay` on the page's room, or else its game. */
const show = (page, options) =>
  page.evaluate(async (options) => {
    window.debug = await import('/dist/debug.js');
    window.overlay = debug.showDebugOverlay(window.room ?? game, options);
  }, options);

const panelOf = (page) => page.getByRole('complementary', { name: 'Debug overlay' });
const headingOf = (page) => panelOf(page).getByRole('button').first();
const part = (page, name) => page.getByRole('region', { name });
const slider = (page, name) => page.getByRole('slider', { name });
const cellsOf = (page, name, first) =>
  part(page, name).getByRole('row').filter({ hasText: first }).getByRole('cell');
const numberIn = (locator) =>
  expect.poll(async () => parseFloat(await locator.textContent()), { intervals: [100] });
const figure = (page, name) => numberIn(page.getByRole('group', { name }).locator('b'));
const conditionsOf = (page) => page.evaluate(() => game.openLinks.map((link) => link.conditions));
const keepMoving = () =>
  void setInterval(() => game.closed || game.publish(head(1, Math.random())), 30);

test('in a mesh, the sliders reach a player who joins later or reloads, and closing undoes them', async ({
  a,
  b,
  server,
}) => {
  await join(a, server.room);
  await show(a);
  await expect(headingOf(a)).toHaveText('No links');
  await slider(a, 'Delay').fill('200');
  await slider(a, 'Loss').fill('30');

  for (const name of ['Bo', 'Bo again']) {
    await b.reload();
    await b.evaluate(confineCandidates, ADDRESS);
    await join(b, server.room, { data: { name } });
    await b.evaluate(keepMoving);
    await expect(cellsOf(a, 'Links', name).nth(1)).toHaveText('RTP');
    await numberIn(cellsOf(a, 'Links', name).nth(2)).toBeGreaterThanOrEqual(200);
    await numberIn(cellsOf(a, 'Links', name).nth(3)).toBeGreaterThan(10);
  }
  await figure(a, 'State delay').toBeGreaterThan(80);
  await expect(headingOf(a)).toHaveText(/^RTP · \d+ ms · \d+% lost · simulated$/);
  await show(b);
  await expect(part(b, 'Links')).toContainText(/\d\d% of our packets to .+ are lost/);

  await a.evaluate(() => (overlay.close(), overlay.close()));
  await expect(panelOf(a)).toHaveCount(0);
  await eventually(a, async () => [...(await game.stats()).values()][0].roundTripMs).toBeLessThan(
    100,
  );
});

test("on a bare game's data channel, the sliders add to the app's own conditions, which outlast them", async ({
  a,
  b,
}) => {
  await both([a, b], removeTransforms);
  await joinPair(a, b);
  await b.evaluate(keepMoving);
  await a.evaluate(() => link.simulate({ delayMs: 100 }));
  await show(a);
  await expect(headingOf(a)).toContainText('Data channel');
  await slider(a, 'Delay').fill('150');
  await figure(a, 'Round trip').toBeGreaterThanOrEqual(250);

  // As after a hot reload: the second takes the place of the first, whose `close` then does nothing.
  await a.evaluate(() => (debug.showDebugOverlay(game), overlay.close()));
  await expect(panelOf(a)).toHaveCount(1);
  expect(await conditionsOf(a)).toEqual([{ delayMs: 100 }]);

  await slider(a, 'Delay').fill('150');
  await a.evaluate(() => link.simulate({ jitterMs: 5 }));
  await expect.poll(() => conditionsOf(a)).toEqual([{ loss: 0, delayMs: 150, jitterMs: 5 }]);
  await slider(a, 'Delay').fill('0');
  expect(await conditionsOf(a)).toEqual([{ jitterMs: 5 }]);

  await a.evaluate(() => game.close());
  await expect(panelOf(a)).toHaveCount(0);
  await show(a);
  await expect(panelOf(a)).toHaveCount(0);
});

test('it counts and inspects own objects, shared ones, messages and requests under their types', async ({
  a,
  b,
  server,
}) => {
  await both(
    [a, b],
    async (url) => {
      const Sign = defineType({ name: 'Sign', fields: { text: 'string', turn: 'u32' } });
      const Buy = defineMessage({ name: 'Buy', fields: { item: 'u8' }, reply: { coins: 'u32' } });
      await join(url, { types: (window.types = [Hit, Sign, Buy]) });
      window.world = new SharedWorld(game);
    },
    server.room,
  );
  await expectMesh([a, b]);
  await show(a);
  await b.evaluate(async (text) => {
    game.handle('Buy', () => ({ coins: 1 }));
    await world.ready;

    let turn = 0;
    setInterval(() => world.publish({ type: 'Sign', id: 1, text, turn: ++turn }), 30);
  }, MARKUP);
  await a.evaluate(async () => {
    game.publish(head(1, 1));
    await Promise.all(range(3).map((id) => game.send(hit(id))));
    await game.request({ type: 'Buy', item: 1 }, { to: [...game.peers.keys()][0] });
  });
  const sizes = await b.evaluate(() =>
    [[...game.peers.values()][0].get('Head1', 1), hit(1)].map(
      (each) => codec.encode([each], { types }).length,
    ),
  );
  const rate = /B\/s$/;
  const row = (type) => expect(cellsOf(a, 'Bytes by type', type));
  await row('Head1').toHaveText(['Head1', '–', rate, `${sizes[0]} B`]);
  await row('Hit').toHaveText(['Hit (message)', '–', rate, `${3 * sizes[1]} B`]);
  await row('Buy (request)').toHaveText([/./, '–', rate, /B$/]);
  await row('Buy (reply)').toHaveText([/./, rate, '–', /B$/]);
  await row('Sign').toHaveText(['Sign (shared)', /^[1-9].*B\/s$/, '–', /B$/]);
  await expect(cellsOf(a, 'Bytes by type', 'Head1').nth(2)).toHaveText('0 B/s');

  await a.getByRole('button', { name: 'Capture a packet' }).click();
  const sign = part(a, 'Packet').getByRole('listitem').filter({ hasText: 'Sign (shared)' });
  await expect(sign.first()).toContainText(`text "${MARKUP}"`);
  await expect(panelOf(a)).not.toContainText('Unknown');
});

test('a shared object keeps its type, and passes to a page that has the overlay open', async ({
  a,
  b,
  server,
}) => {
  await both(
    [a, b],
    async (url) => {
      const Gem = defineType({ name: 'Gem', fields: { turn: 'u32' } });
      await join(url, { types: [Gem] });
      window.world = new SharedWorld(game);
    },
    server.room,
  );
  await expectMesh([a, b]);
  await show(a);
  for (const turn of [1, 2, 3]) {
    const gem = { type: 'Gem', id: 1, turn };
    await b.evaluate((gem) => world.ready.then(() => world.publish(gem)), gem);
    await expect.poll(() => a.evaluate(() => world.get('Gem', 1))).toEqual(gem);
  }
  await b.evaluate(() => room.leave());
  await expect.poll(() => a.evaluate(() => world.ownerOf('Gem', 1))).toBe('self');
  expect(await a.evaluate(() => world.update('Gem', 1, (gem) => gem))).toMatchObject({ turn: 3 });
});

test("with a game server, it shows a Prediction's corrections, an outage, and nothing after a leave", async ({
  a,
  serveGame,
}) => {
  let shove;
  const server = await serveGame((game, { Authority, rules, runner }) => {
    // The server's step is not the page's while it shoves.
    const step = (state, ...rest) =>
      rules.step(shove ? { ...state, y: state.y + 0.1 } : state, ...rest);
    const authority = new Authority(game, { ...rules, step });
    game.on('join', ({ peer }) => authority.set(peer, runner(1)));
    echo(game);
  });
  const proxy = await proxyTo(server.port);
  await joinGame(a, proxy.room);
  await a.evaluate(() => {
    window.prediction = new Prediction(game, runners.rules);
    setInterval(() => prediction.update(() => runners.push(0)), 16);
  });
  await show(a);
  await expect(cellsOf(a, 'Links', 'Server').nth(1)).toHaveText('RTP');
  await figure(a, 'Corrections').toBe(0);
  shove = true;
  await figure(a, 'Corrections').toBeGreaterThan(3);
  shove = false;
  const shown = a.getByRole('group', { name: 'Corrections' }).locator('b');
  await expect(shown).toContainText('(0/s)');
  await figure(a, 'Corrections').toBe(await a.evaluate(() => prediction.corrections));

  proxy.isDown = true;
  proxy.cut();
  server.relay.set({ down: true });
  await expect(headingOf(a)).toContainText('Silent · reconnecting');
  await expect(cellsOf(a, 'Links', 'Server')).toHaveText(['Server', 'Silent', '–', '–', '–']);
  proxy.isDown = false;
  server.relay.set({ down: false });
  await expect(headingOf(a)).toHaveText(/^RTP · \d+ ms · \d+% lost( · \d+ errors?)?$/);

  await a.evaluate(() => room.leave());
  await expect(a.locator('gamestate-debug')).toHaveCount(0);
  proxy.close();
});

test("on the WebSocket, the sliders work, and a Simulation's corrections show", async ({
  a,
  serveGame,
}) => {
  const pucks = pucksGame(await import('../dist/index.js'));
  const server = await serveGame(
    (game, { Simulation }) => {
      const { world } = new Simulation(game, pucks.rules);
      world.objects.push(pucks.puck(1));
      game.on('tick', () => (world.objects[0].x += 1));
    },
    { types: pucks.types, udp: false },
  );
  await a.evaluate(`window.pucks = (${pucksGame})(window)`);
  await a.evaluate((url) => join(url, { types: pucks.types }), server.room);
  await show(a);
  await a.evaluate(() => {
    const simulation = new Simulation(game, pucks.rules);
    setInterval(() => simulation.update(() => pucks.push()), 16);
  });
  await expect(headingOf(a)).toContainText('WebSocket');
  await expect(part(a, 'Links')).toContainText('Server is not on RTP: udp-off');
  await figure(a, 'Corrections').toBeGreaterThan(3);
  await slider(a, 'Delay').fill('200');
  await slider(a, 'Loss').fill('30');
  await figure(a, 'Round trip').toBeGreaterThanOrEqual(200);
  await figure(a, 'Packets lost').toBeGreaterThan(10);
});

test('errors are listed, few and as text, and still reach the console or their listener', async ({
  a,
  b,
  server,
}) => {
  const warnings = [];
  a.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()));
  await a.evaluate(
    async (url) => void (window.room = await joinRoom(url, { types: [Hit] })),
    server.room,
  );
  await show(a);
  await a.evaluate((text) => {
    room.game.on('Hit', ({ message }) => {
      throw new Error(`${text} ${Math.min(message.id, 20)} ${'long'.repeat(1000)}`);
    });
  }, MARKUP);
  await join(b, server.room, { data: { name: MARKUP.repeat(50) } });
  await b.evaluate(() => Promise.all(range(23).map((id) => game.send(hit(id)))));

  const errors = part(a, 'Recent errors').getByRole('listitem');
  await expect(headingOf(a)).toContainText('23 errors');
  await expect(errors).toHaveCount(10);
  await expect(errors.first()).toContainText(/^listener-failed [\d:]+ ×3 .*<img src=x/);
  expect((await errors.first().textContent()).length).toBeLessThan(500);
  await expect(part(a, 'Links')).toContainText(MARKUP);
  await expect(a.locator('img')).toHaveCount(0);
  expect(warnings.filter((text) => text.includes('listener threw'))).toHaveLength(23);
});

test("an error that the room's own listener hears is listed once", async ({ a, b, server }) => {
  await b.evaluate(removeWebRtc);
  await joinBoth(a, b, server.room);
  await show(a);
  await a.evaluate(async () => room.addTrack(await microphone()));
  await expect(part(a, 'Recent errors').getByRole('listitem')).toContainText(['media-unreachable']);
  await expect(headingOf(a)).toHaveText(/1 error$/);
  expect(await a.evaluate(() => [roomErrors().length, errors().length])).toEqual([1, 0]);
});

test('the keys stay with the game after a click, and a keyboard can still work it', async ({
  a,
}) => {
  await a.evaluate(() => {
    start();
    const canvas = document.body.appendChild(document.createElement('canvas'));
    Object.assign(canvas, { tabIndex: 0 }).focus();
    window.heard = [];
    canvas.addEventListener('keydown', ({ key }) => heard.push(key));
    addEventListener('pointerdown', () => heard.push('shot'));
    addEventListener('keydown', (event) => event.key === 'Tab' || event.preventDefault());
  });
  await show(a);
  const loss = slider(a, 'Loss');
  await loss.click();
  await expect(loss).toHaveValue('50');
  await a.mouse.down();
  await a.mouse.move(1279, 0);
  await a.keyboard.press('ArrowLeft');
  await a.mouse.up();
  await expect(loss).toHaveValue('100');
  await a.getByRole('button', { name: 'Capture a packet' }).click();
  await expect(part(a, 'Packet')).toContainText('No one is sending.');
  await headingOf(a).click();
  await a.keyboard.press('Space');
  await expect(loss).toBeHidden();
  expect(await a.evaluate(() => heard.splice(0))).toEqual(['ArrowLeft', ' ']);

  for (const key of ['Tab', 'Space', 'Tab', 'ArrowLeft', 'Escape', 'ArrowLeft'])
    await a.keyboard.press(key);
  await expect(loss).toHaveValue('99');
  expect(await a.evaluate(() => heard.splice(0))).toEqual(['Tab', 'ArrowLeft']);

  await loss.focus();
  await slider(a, 'Delay').click();
  await a.keyboard.press('ArrowUp');
  expect(await a.evaluate(() => heard)).toEqual(['ArrowUp']);
});

for (const viewport of [
  { width: 568, height: 300 },
  { width: 320, height: 568 },
])
  test(`at ${viewport.width} by ${viewport.height} it starts folded, and fits unfolded whatever the page's CSS`, async ({
    open,
  }) => {
    const page = await open({ viewport, hasTouch: true });
    await page.evaluate(() => void start());
    await show(page);
    await expect(headingOf(page)).toHaveText('No links');
    expect((await panelOf(page).boundingBox()).height).toBeLessThan(45);
    await headingOf(page).tap();
    await slider(page, 'Delay').tap();
    await expect(headingOf(page)).toContainText('simulated');
    expect(await page.evaluate(() => document.activeElement === document.body)).toBe(true);
    await expect(panelOf(page)).toBeInViewport({ ratio: 1 });
    const boxes = () =>
      Promise.all([panelOf(page), slider(page, 'Jitter')].map((each) => each.boundingBox()));
    const before = await boxes();
    await page.addStyleTag({
      content: `* { font: 40px/3 serif !important; letter-spacing: 9px; direction: rtl; margin: 9px !important; visibility: hidden }
        body { transform: scale(0.5); overflow: hidden } body > * { display: none !important }`,
    });
    expect(await boxes()).toEqual(before);
    await page.evaluate(() => document.body.replaceChildren());
    await expect(panelOf(page)).toBeVisible();
  });

test('it stands in a parent, styled, under a strict CSP with Trusted Types', async ({ open }) => {
  const policy = "default-src 'self'; img-src data:; require-trusted-types-for 'script'";
  const site = await serveFolder(ROOT, { 'content-security-policy': policy });
  const page = await open({ url: `${site.url}/e2e/page/` });
  const complaints = [];
  page.on('console', (message) => complaints.push(message.text()));
  await page.evaluate(async () => {
    // The worker's URL needs a policy. Markup has none.
    trustedTypes.createPolicy('default', { createScriptURL: (url) => url });
    const parent = document.body.appendChild(document.createElement('main'));
    parent.style.width = '260px';
    const { showDebugOverlay } = await import('/dist/debug.js');
    showDebugOverlay(start({ worker: '/dist/worker.js' }), { parent });
  });
  await expect(headingOf(page)).toHaveText('No links');
  await expect(panelOf(page)).toHaveCSS('font-size', '12px');
  expect(await panelOf(page).boundingBox()).toEqual(await page.locator('main').boundingBox());
  expect(complaints).toEqual([]);
  site.close();
});

test('a wrong argument is a coded error that names it', async ({ a }) => {
  const refusals = await a.evaluate(async () => {
    const { showDebugOverlay } = await import('/dist/debug.js');
    start();
    const calls = [[], [Promise.resolve(game)], [{ game: 1 }], [game, null]];
    return [...calls, [game, { parent: null }], [game, { folded: 1 }]].map((parameters) => {
      try {
        return showDebugOverlay(...parameters);
      } catch ({ code, path }) {
        return `${code} ${path}`;
      }
    });
  });
  const paths = ['source', 'source', 'source', 'options', 'parent', 'folded'];
  expect(refusals).toEqual(paths.map((path) => `invalid-value ${path}`));
  await expect(panelOf(a)).toHaveCount(0);
});
