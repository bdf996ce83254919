// The example game, as `npm run start:football` runs it, played by keys and touch, and judged by what it draws.

import { eventually, expect, lasting, test } from '../support/fixtures.js';
import { startExample } from '../support/example.js';

/** Runs in the page. `placeOf` gives where a shape is drawn, in metres. */
function addEyes() {
  window.placeOf = (selector) => {
    const { e: x, f: y } = new DOMMatrix(document.querySelector(selector)?.style.transform);
    return { x, y };
  };
}

test.use({ browsers: ['chromium', 'firefox'] });

test('Chromium and Firefox play football at 5% loss and 150 ms', async ({ open }, testInfo) => {
  test.setTimeout(120_000);
  const example = await startExample('football');
  try {
    example.relay.set({ loss: 0.05, delayMs: 73, jitterMs: 4 });
    const join = async (options, car) => {
      const page = await example.visit(await open({ url: 'about:blank', ...options }), addEyes);
      await expect(page.locator('.ours')).toHaveId(car);
      return page;
    };
    const phone = await join({ hasTouch: true, viewport: { width: 640, height: 360 } }, 'Car0');
    await eventually(phone, () => placeOf('#Ball0'), undefined, 30_000).not.toEqual({ x: 0, y: 0 });
    const desk = await join({ browser: 'firefox' }, 'Car1');
    for (const page of [phone, desk]) await expect(page.locator('.bot')).toHaveCount(2);

    // Each drives to the boards, where the other then sees it.
    await desk.keyboard.down('ArrowDown');
    const touch = await phone.context().newCDPSession(phone);
    const finger = (type, ...touchPoints) =>
      touch.send('Input.dispatchTouchEvent', { type, touchPoints });
    await finger('touchStart', { x: 300, y: 200 });
    await finger('touchMove', { x: 300, y: 120 });
    for (const page of [phone, desk]) {
      await eventually(page, () => placeOf('#Car0').y, undefined, 30_000).toBeLessThan(-10);
      await eventually(page, () => placeOf('#Car1').y, undefined, 30_000).toBeGreaterThan(10);
    }
    await finger('touchEnd');
    await desk.keyboard.up('ArrowDown');
    await phone.screenshot({ path: testInfo.outputPath('football-phone.png') });

    example.relay.set({ down: true });
    await lasting(2000);
    example.relay.set({ down: false });
    await desk.reload();
    await expect(desk.locator('.ours')).toHaveId('Car1');

    await desk.keyboard.down('KeyW');
    await eventually(phone, () => placeOf('#Car1').y, undefined, 30_000).toBeLessThan(5);
    await desk.screenshot({ path: testInfo.outputPath('football.png') });
    await phone.goto('about:blank');
    await expect(desk.locator('.bot')).toHaveCount(3, { timeout: 30_000 });

    await desk.evaluate(() => (window.isSamePage = true));
    await example.restart(() => expect(desk.locator('#banner')).toHaveText(/^Lost the server/));
    await expect(desk.locator('.ours')).toHaveId('Car0', { timeout: 30_000 });
    await expect(desk.locator('#banner')).toBeEmpty({ timeout: 30_000 });
    expect(await desk.evaluate(() => window.isSamePage)).toBe(true);
  } finally {
    await example.stop();
  }
});
