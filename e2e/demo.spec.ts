import { readFileSync } from 'node:fs';
import {
  capturePacket,
  distance,
  drawnAt,
  expect,
  expectRoster,
  expectSeenToMove,
  expectVoice,
  pickupsAt,
  placeAt,
  poll,
  positionOf,
  scoreGoal,
  fromSource,
  serveBundle,
  test,
  trafficOf,
  unfold,
} from './support/demo.js';
import { ROOT } from './support/fixtures.js';
import { removeTransforms } from './support/lesser-browsers.js';

/** Where a speed pickup starts, and a place that is clear of everything. */
const SPOT = { x: -2, z: 2.7 };
const ASIDE = { x: 0, z: -3 };

const plotted = async (page, name) =>
  parseFloat(await page.getByRole('group', { name }).locator('b').textContent());

test('alone: a bot plays at once, the panel shows its link, and the invitation replaces it', async ({
  visit,
}) => {
  const page = await visit('/?fps=5&name=Ada', {
    init: () => (navigator.mediaDevices.getUserMedia = null),
  });
  await expectRoster([page], ['Ada', 'Bot']);
  await unfold(page);
  await poll(async () => (await drawnAt(page, 'Bot')).x).toBeGreaterThan(0);
  const first = await drawnAt(page, 'Bot');
  await poll(async () => distance(await drawnAt(page, 'Bot'), first)).toBeGreaterThan(1);
  const { corners, isOnHead, hands } = await page.evaluate(() => {
    const [{ hat, head, children }] = demo.stage.avatars.values();
    return {
      corners: hat.geometry.getAttribute('position').count,
      isOnHead: hat.parent === head,
      hands: children.filter((part) => part.isInstancedMesh && part.visible).length,
    };
  });
  expect([corners >= 16, isOnHead, hands]).toEqual([true, true, 2]);

  // Both ways there is a head and two hands: kilobytes, and not kilobits.
  await poll(async () => (await trafficOf(page)).map((kB) => kB > 1 && kB < 15)).toEqual([
    true,
    true,
  ]);
  await poll(() => capturePacket(page)).toMatch(
    /c7 47 53 8e.*carrier true.*Head1 35 B.*position \(-?\d/,
  );
  // The bot takes the ball, which is a shared object.
  await poll(() => capturePacket(page)).toMatch(/Ball \(shared\).*id 1position \(-?\d/);
  await expect(page.locator('#debug')).not.toContainText('Unknown');

  await page.getByRole('slider', { name: 'Loss' }).fill('30');
  await page.getByRole('slider', { name: 'Delay' }).fill('300');
  await poll(() => plotted(page, 'Packets lost')).toBeGreaterThan(10);
  await poll(() => plotted(page, 'State delay')).toBeGreaterThan(200);

  // How far the bot is drawn ahead of its ghost, in the direction in which it runs.
  const lead = () =>
    page.evaluate(() => {
      const [[peer, { head, ghost }]] = demo.stage.avatars;
      demo.stage.draw(demo.player, true);
      return head.position.clone().sub(ghost.position).dot(peer.get('Head1', 1).velocity);
    });
  await poll(lead).toBeGreaterThan(0.5);
  await page.getByLabel('Delayed').check();
  await poll(lead).toBeLessThan(-0.1);
  await page.getByLabel('Immediate').check();
  await poll(async () => Math.abs(await lead())).toBe(0);

  const friend = await visit(`${await page.locator('#invite').getAttribute('href')}&fps=5&name=Bo`);
  await expectRoster([page, friend], ['Ada', 'Bo']);
  await friend.close({ runBeforeUnload: true });
  await expectRoster([page], ['Ada', 'Bot']);
});

test('three players move, score and pass a pickup, and one leaves', async ({ join }) => {
  const names = ['Ada', 'Bo', '<img src=x>Cy'];
  const pages = [await join(names[0]), await join(names[1]), await join(names[2])];
  const [ada, bo, cy] = pages;
  await expectRoster(pages, names);
  for (const [index, page] of pages.entries())
    await expectSeenToMove(
      page,
      names[index],
      pages.filter((other) => other !== page),
    );

  const team = await scoreGoal(cy, pages);
  for (const page of pages) await expect(page.locator(`#score-${team}`)).toHaveText('1');

  // Bo takes a pickup, and Cy takes it from Bo and carries it off.
  const holders = () => Promise.all(pages.map((page) => page.locator('#power-speed').isVisible()));
  await placeAt(bo, SPOT);
  await poll(holders).toEqual([false, true, false]);
  await placeAt(cy, SPOT);
  await poll(holders).toEqual([false, false, true]);
  await placeAt(cy, ASIDE);
  await poll(() => pickupsAt(ada, ASIDE)).toEqual(['carried']);

  await cy.goto('about:blank');
  await expectRoster([ada, bo], ['Ada', 'Bo']);
  expect((await drawnAt(ada, names[2])).x).toBeNaN();
  // The pickup outlives its carrier.
  for (const page of [ada, bo]) await poll(() => pickupsAt(page, ASIDE)).toEqual(['lying']);
  // The ball was the leaver's. One of the others takes it on.
  const owners = () =>
    Promise.all([ada, bo].map((page) => page.evaluate(() => demo.player.ball.isOurs)));
  await poll(async () => (await owners()).sort()).toEqual([false, true]);
  for (const page of [ada, bo]) await expect(page.locator(`#score-${team}`)).toHaveText('1');
  await expect(ada.locator('#players .blue')).toHaveCount(1);
  await placeAt(bo, ASIDE);
  await expect(bo.locator('#power-speed')).toBeVisible();
});

test('play outlasts a restart of the server, and a reload doubles no one and keeps the score', async ({
  join,
  server,
  bundle,
}) => {
  const pages = [await join('Ada'), await join('Bo')];
  const [ada, bo] = pages;
  await expectRoster(pages, ['Ada', 'Bo']);
  await ada.evaluate(() => {
    window.leaves = 0;
    demo.game.on('leave', () => leaves++);
  });
  // A goal takes Ada's pickup from her. The teams settle first, as changing sides moves a player.
  await expect(ada.locator('#players .blue')).toHaveCount(1);
  await placeAt(ada, SPOT);
  await expect(ada.locator('#power-speed')).toBeVisible();
  const team = await scoreGoal(bo, pages);
  await poll(() => pickupsAt(ada, SPOT)).toEqual(['lying']);

  await server.close();
  await expect(ada.locator('#status')).toContainText('out of reach');
  await expectSeenToMove(bo, 'Bo', [ada]);
  const restarted = await serveBundle(bundle, server.port);
  try {
    for (const page of pages) await expect(page.locator('#status')).toContainText('Open this link');
    expect(await ada.evaluate(() => leaves)).toBe(0);

    await unfold(bo);
    await bo.getByLabel('Your name').fill('Bodil');
    await expectRoster(pages, ['Ada', 'Bodil']);
    await bo.reload();
    await expectRoster([bo, ada], ['Ada', 'Bodil']);
    // The scorer has left, and this page is a late joiner who never heard of the goal.
    await expect(bo.locator('#score b')).toHaveText(team === 'blue' ? ['1', '0'] : ['0', '1']);
    await expectSeenToMove(bo, 'Bodil', [ada]);
  } finally {
    await restarted.close();
  }
});

test('chat arrives as bounded text, and with voice on, sound arrives', async ({ join }) => {
  const pages = [await join('<i>Ada'), await join('Bo')];
  const [ada, bo] = pages;
  await expectRoster(pages, ['<i>Ada', 'Bo']);

  // The key that would run only types, and markup stays text.
  await ada.keyboard.press('Enter');
  await ada.keyboard.down('d');
  expect(await ada.evaluate(() => demo.player.intend().move.length())).toBe(0);
  await ada.keyboard.up('d');
  await ada.keyboard.insertText('<b>hi</b>');
  await ada.keyboard.press('Enter');
  for (const page of pages)
    await expect(page.locator('#chat-log p')).toHaveText(['<i>Ada d<b>hi</b>']);
  // A peer that ignores the input's limit fills neither a line nor the log.
  await bo.evaluate(() => {
    for (let line = 0; line < 51; line++)
      demo.game.send({ type: 'Chat', text: `${line}`.padEnd(150, 'x') });
  });
  await expect(ada.locator('#chat-log p').last()).toHaveText(`Bo ${'50'.padEnd(140, 'x')}`);
  await expect(ada.locator('#chat-log p')).toHaveCount(50);

  for (const page of pages) {
    await page.getByLabel('Voice').focus();
    await page.keyboard.press('Space');
  }
  for (const page of pages) await expectVoice(page);
  await pages[1].getByLabel('Voice').uncheck();
  await expectSeenToMove(pages[1], 'Bo', [pages[0]]);
  await expect(pages[0].locator('#problem')).toBeEmpty();
});

const started = test.extend({ server: fromSource() });
started(
  'as npm start serves it, the page fits a phone, and is played by touch or gamepad',
  async ({ join }) => {
    const page = await join('Ada', {
      viewport: { width: 360, height: 640 },
      hasTouch: true,
      isMobile: true,
      init: () => (navigator.getGamepads = () => [null, window.pad]),
    });
    await expect(page.locator('#status')).toContainText('Open this link');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    for (const id of ['score', 'kick', 'invite', 'sent', 'received', 'voice', 'chat-text'])
      await expect(page.locator(`#${id}`)).toBeInViewport({ ratio: 1 });

    // Up the screen is towards the other goal, and left is towards negative z.
    const touch = await page.context().newCDPSession(page);
    for (const [type, x] of [
      ['touchStart', 200],
      ['touchMove', 120],
    ])
      await touch.send('Input.dispatchTouchEvent', { type, touchPoints: [{ x, y: 300 }] });
    await poll(async () => (await positionOf(page)).z).toBeLessThan(-3);
    await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
    await page.evaluate(() => (window.pad = { axes: [0, -1], buttons: [] }));
    await poll(async () => (await positionOf(page)).x).toBeGreaterThan(-2);
    await expect(page.locator('#enter-vr')).toBeHidden();
  },
);

test("an emulated headset's head and hands reach another player", async ({ join }) => {
  const emulator = readFileSync(`${ROOT}/node_modules/iwer/build/iwer.min.js`, 'utf8');
  const init = `${emulator}
    window.headset = new IWER.XRDevice(IWER.metaQuest3);
    headset.installRuntime({ forceInstall: true });
    // WebXR gives this a transform, and the emulator ignores all but a matrix.
    const { getOffsetReferenceSpace } = XRReferenceSpace.prototype;
    XRReferenceSpace.prototype.getOffsetReferenceSpace = function ({ matrix }) {
      return getOffsetReferenceSpace.call(this, matrix);
    };`;
  const [ada, bo] = [await join('Ada', { init }), await join('Bo')];
  await expectRoster([ada, bo], ['Ada', 'Bo']);
  await ada.getByRole('button', { name: 'Enter VR' }).click();
  const heights = () =>
    bo.evaluate(() => {
      const [peer] = demo.game.peers.values();
      return [peer.get('Head1', 1), peer.get('Hand2', 2)].map((part) =>
        part?.position.y.toFixed(1),
      );
    });
  await ada.evaluate(() => {
    headset.position.y = 1.9;
    headset.controllers.left.position.y = 0.42;
  });
  await poll(heights).toEqual(['1.9', '0.4']);
  // By then nothing from before the headset is still being drawn.
  await poll(async () => (await drawnAt(bo, 'Ada')).y).toBeCloseTo(1.9);
  await poll(async () => distance(await drawnAt(bo, 'Ada'), await positionOf(ada))).toBeLessThan(
    0.1,
  );
  await ada.evaluate(() => {
    headset.primaryInputMode = 'hand';
    headset.hands.left.position.y = 3;
  });
  await poll(async () => Number((await heights())[1])).toBeGreaterThan(2.7);
});

test('a browser without encoded transforms plays, and is told why it has no video page', async ({
  visit,
  join,
}) => {
  const pages = [await join('Ada'), await join('Bo', { init: removeTransforms })];
  await expectRoster(pages, ['Ada', 'Bo']);
  await expectSeenToMove(pages[1], 'Bo', [pages[0]]);
  const video = await visit('/video.html', { init: removeTransforms });
  await expect(video.getByRole('alert')).toContainText('Chrome 141');
});

test('one overlay stays on the ball in the received video, and the other runs ahead', async ({
  visit,
}) => {
  const page = await visit('/video.html');
  // From the pixels alone: over 20 frames, the median distance from the ball to each ring.
  const misses = () =>
    page.evaluate(async () => {
      const centre = (id, matches) => {
        const { data, width } = document
          .getElementById(id)
          .getContext('2d')
          .getImageData(0, 0, 480, 300);
        let [x, y, count] = [0, 0, 0];
        for (let at = 0; at < data.length / 4; at++) {
          if (!matches(data[4 * at], data[4 * at + 1], data[4 * at + 2])) continue;
          x += at % width;
          y += Math.floor(at / width);
          count++;
        }
        return { x: x / count, y: y / count };
      };
      const found = [[], []];
      while (found[0].length < 20) {
        await new Promise((resolve) =>
          document.querySelector('video').requestVideoFrameCallback(resolve),
        );
        const ball = centre('locked', (red, _, blue) => red > 150 && blue > 210);
        [
          centre('locked', (red, green) => red === 0x6e && green === 0xe7),
          centre('on-arrival', (red, green) => red === 0xff && green === 0x8a),
        ].forEach(({ x, y }, index) => found[index].push(Math.hypot(x - ball.x, y - ball.y)));
      }
      return found.map((each) => new Float64Array(each).sort()[10]);
    });
  await poll(async () => {
    const [locked, onArrival] = await misses();
    return locked < 4 && onArrival > 30 ? 'clear' : `off by ${locked} and ${onArrival}`;
  }).toBe('clear');
});
