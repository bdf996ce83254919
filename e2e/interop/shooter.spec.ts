// The example game, as `npm run start:shooter` runs it, played by keys, clicks and pixels alone.

import { eventually, expect, lasting, test } from '../support/fixtures.js';
import { LOSSY } from '../support/server-games.js';
import { startExample } from '../support/example.js';

/** Runs in the page. `find` gives the centre of a disc, in metres, and `shoot` clicks on it. */
function addEyes() {
  const COLOURS = {
    ours: [0x40, 0xe0, 0xa0],
    other: [0x60, 0xa0, 0xff],
    drone: [0xff, 0x60, 0x40],
  };
  window.find = (what) => {
    const canvas = document.querySelector('canvas');
    const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const [red, green, blue] = COLOURS[what];
    let [x, y, count] = [0, 0, 0];
    for (let at = 0; at < data.length / 4; at++) {
      if (data[4 * at] !== red || data[4 * at + 1] !== green || data[4 * at + 2] !== blue) continue;
      [x, y, count] = [x + (at % width), y + Math.floor(at / width), count + 1];
    }
    return count > 1000 ? { x: (24 * x) / count / width, y: (24 * y) / count / width } : undefined;
  };
  // By its text, whether each label was whole when it was last drawn.
  window.labels = {};
  const { fillText } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y, maxWidth) {
    const right = x + Math.min(maxWidth, this.measureText(text).width);
    const half = parseFloat(this.font) / 2;
    labels[text] = x >= 0 && right <= 24 && y >= half && y + half <= 16;
    fillText.call(this, text, x, y, maxWidth);
  };
  window.shoot = (what) => {
    const canvas = document.querySelector('canvas');
    const { left, top, width } = canvas.getBoundingClientRect();
    const [at, from] = [find(what), find('ours')];
    // From too near, a ship's own movement would decide.
    if (!at || !from || Math.hypot(at.x - from.x, at.y - from.y) < 1) return false;
    const [clientX, clientY] = [left + (width * at.x) / 24, top + (width * at.y) / 24];
    return canvas.dispatchEvent(new PointerEvent('pointerdown', { clientX, clientY }));
  };
}

test.use({ browsers: ['chromium', 'firefox'] });

test('Chromium and Firefox play the shooter at 10% loss and 150 ms', async ({
  open,
  browsers,
}, testInfo) => {
  const example = await startExample('shooter');
  try {
    const pages = [];
    for (const browser of browsers) {
      const page = pages[pages.push(await open({ browser, url: 'about:blank' })) - 1];
      await example.visit(page, addEyes, `?name=<b>${browser}`);
      await expect(page.locator('output')).toHaveText('Score 0');
    }
    example.relay.set(LOSSY);

    for (const [side, page] of pages.entries()) {
      // Each goes to a wall of its own, where the other then sees it.
      const [key, wall] = [
        ['KeyW', 0.5],
        ['KeyS', 15.5],
      ][side];
      await page.keyboard.down(key);
      await eventually(pages[1 - side], () => find('other')?.y).toBeCloseTo(wall, 1);
      await page.keyboard.up(key);
      await eventually(page, () => find('ours')?.y).toBeCloseTo(wall, 1);
    }
    // The drone is 1 m wide, and flies almost 2 m between being drawn and being judged.
    // A busy machine can delay a shot past the limit of the rewind, so some may miss.
    const play = async (page) => {
      const scoreOf = async () => Number((await page.locator('output').textContent()).slice(6));
      for (let shot = 0; shot < 7 && (await scoreOf()) < 4; shot++) {
        await eventually(page, () => shoot('drone')).toBe(true);
        // The gun reloads meanwhile, and a miss shows nothing to wait for.
        await lasting(600);
      }
      await expect.poll(scoreOf).toBeGreaterThanOrEqual(4);
    };
    await Promise.all(pages.map(play));
    await pages[0].screenshot({ path: testInfo.outputPath('shooter.png') });
  } finally {
    await example.stop();
  }
});

test('the shooter fits any window, plays by touch, and outlasts a restart', async ({
  open,
}, testInfo) => {
  const example = await startExample('shooter');
  try {
    const join = async (name, options) => {
      const page = await open({ url: 'about:blank', ...options });
      await example.visit(page, addEyes, `?name=${name}`);
      await expect(page.locator('output')).toHaveText('Score 0');
      return page;
    };
    const desk = await join('Wolfeschlegelsteinhausen', { viewport: { width: 1366, height: 625 } });
    const phone = await join('Ada', { hasTouch: true, viewport: { width: 360, height: 640 } });
    const touch = await phone.context().newCDPSession(phone);
    const fingers = (type, ...touchPoints) =>
      touch.send('Input.dispatchTouchEvent', { type, touchPoints });
    const near = (x, y) => ({ x: expect.closeTo(x, 1), y: expect.closeTo(y, 1) });

    // They go to the two ends of the bottom wall. The drag starts below the field.
    const thumb = { id: 0, x: 160, y: 600 };
    await fingers('touchStart', { id: 0, x: 200, y: 560 });
    await fingers('touchMove', thumb);
    for (const key of ['ArrowDown', 'ArrowRight']) await desk.keyboard.down(key);
    await eventually(desk, () => find('other'), undefined, 20_000).toEqual(near(0.5, 15.5));
    await eventually(phone, () => find('other'), undefined, 20_000).toEqual(near(23.5, 15.5));
    for (const key of ['ArrowDown', 'ArrowRight']) await desk.keyboard.up(key);
    for (const page of [desk, phone])
      expect(Object.values(await page.evaluate(() => labels))).toEqual([true, true]);
    await phone.screenshot({ path: testInfo.outputPath('shooter-phone.png') });
    await desk.screenshot({ path: testInfo.outputPath('shooter-laptop.png') });

    // A second finger fires while the first steers, and so does a tap.
    const target = async () => {
      await eventually(phone, () => find('other')).toBeDefined();
      const [at, box] = [
        await phone.evaluate(() => find('other')),
        await phone.locator('canvas').boundingBox(),
      ];
      return { id: 1, x: box.x + (box.width * at.x) / 24, y: box.y + (box.width * at.y) / 24 };
    };
    await fingers('touchStart', thumb, await target());
    await expect(phone.locator('output')).toHaveText('Score 1');
    await fingers('touchEnd');
    await eventually(phone, () => find('other')?.x).toBeLessThan(23.2);
    await desk.keyboard.down('ArrowDown');
    await desk.keyboard.down('ArrowRight');
    await eventually(phone, () => find('other'), undefined, 20_000).toEqual(near(23.5, 15.5));
    const { x, y } = await target();
    await phone.touchscreen.tap(x, y);
    await expect(phone.locator('output')).toHaveText('Score 2');

    for (const [width, height] of [
      [1366, 625],
      [568, 300],
      [320, 568],
    ]) {
      await desk.setViewportSize({ width, height });
      for (const part of ['output', 'canvas', '.keys'])
        await expect(desk.locator(part)).toBeInViewport({ ratio: 0.999 });
      const box = await desk.locator('canvas').boundingBox();
      expect(box.width / box.height).toBeCloseTo(1.5, 1);
      expect(Math.max(box.width / width, box.height / height)).toBeGreaterThan(0.7);
      expect(await desk.evaluate(() => document.documentElement.scrollHeight)).toBe(height);
    }

    await desk.close();
    await phone.evaluate(() => (window.isSamePage = true));
    // It says so before the game's own timeout, of 5 s.
    await example.restart(() =>
      expect(phone.locator('output')).toHaveText(/^Lost the server/, { timeout: 4000 }),
    );
    await expect(phone.locator('output')).toHaveText('Score 0', { timeout: 20_000 });
    await fingers('touchStart', { x: 200, y: 560 });
    await fingers('touchMove', { x: 200, y: 500 });
    await eventually(phone, () => find('ours')?.y).toBeCloseTo(0.5, 1);
    expect(await phone.evaluate(() => window.isSamePage)).toBe(true);
  } finally {
    await example.stop();
  }
});
