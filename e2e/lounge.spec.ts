// The example, as `npm run start:lounge` runs it.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { startExample } from './support/example.js';
import { eventually, expect, lasting, test } from './support/fixtures.js';

/** Runs in the page. `find` gives where the scene last drew a colour, in the page's pixels. */
function addEyes() {
  const { getContext } = HTMLCanvasElement.prototype;
  HTMLCanvasElement.prototype.getContext = function (kind, options) {
    return getContext.call(this, kind, {
      ...options,
      preserveDrawingBuffer: true,
      antialias: false,
    });
  };
  const TESTS = {
    ball: (red, green, blue) => red > 150 && blue < 0.5 * green,
    other: (red, green, blue) => blue > 170 && red < 0.75 * blue && green < blue,
  };
  window.find = (what) => {
    const canvas = document.querySelector('canvas');
    const { width, height } = canvas;
    const context = new OffscreenCanvas(width, height).getContext('2d');
    context.drawImage(canvas, 0, 0);
    const { data } = context.getImageData(0, 0, width, height);
    let [x, y, count] = [0, 0, 0];
    for (let at = 0; at < width * height; at++)
      if (TESTS[what](data[4 * at], data[4 * at + 1], data[4 * at + 2]))
        [x, y, count] = [x + (at % width), y + Math.floor(at / width), count + 1];
    return { x: x / count, y: y / count };
  };
}

test('two people talk, chat, draw and play catch in the lounge, whose board outlasts a crash', async ({
  open,
}, testInfo) => {
  test.setTimeout(180_000);
  const SAVES = await mkdtemp(`${tmpdir()}/lounge-`);
  const example = await startExample('lounge', { SAVES });
  const viewport = { width: 760, height: 480 };
  const visit = async (query) =>
    example.visit(await open({ url: 'about:blank', viewport }), addEyes, query);
  const slowly = expect.configure({ timeout: 40_000 });
  const query = `?room=${encodeURIComponent('<café> 1')}`;
  try {
    const ada = await visit(query);
    await slowly(ada.locator('#board input')).toHaveCount(64);
    example.relay.set({ loss: 0.05, delayMs: 40 });
    await ada.getByLabel('Name').fill('<b>Ada');
    await slowly(ada.locator('#players')).toHaveText('<b>Ada');
    await ada.getByPlaceholder('Say something').fill('hello');
    await ada.keyboard.press('Enter');
    for (const at of [18, 21, 41, 50, 51, 52, 53, 46])
      await ada.locator('#board input').nth(at).click();

    const bo = await visit();
    await bo.getByRole('link', { name: '<café> 1' }).click();
    await slowly(bo.locator('#chat')).toHaveText('<b>Ada: hello');
    await slowly(bo.locator('#board :checked')).toHaveCount(8);
    // The test's microphone beeps.
    const isSpeaking = (name) =>
      [...document.querySelectorAll('.speaking')].some((each) => each.textContent === name);
    await bo.waitForFunction(isSpeaking, '<b>Ada', { polling: 50 });

    const gap = () =>
      Math.hypot(find('ball').x - find('other').x, find('ball').y - find('other').y);
    await ada.mouse.click(110, 260);
    await eventually(bo, () => find('other').x, undefined, 40_000).toBeLessThan(115);
    const { x, y } = await ada.evaluate(() => find('ball'));
    await ada.mouse.click(x, y);
    await eventually(bo, gap, undefined, 40_000).toBeLessThan(30);
    await ada.mouse.click(420, 260);
    await eventually(bo, () => find('ball').x, undefined, 40_000).toBeGreaterThan(280);
    await bo.screenshot({ path: testInfo.outputPath('lounge.png') });

    // A change is saved within 2 s.
    await lasting(3000);
    await bo.close();
    await ada.evaluate(() => (window.isSamePage = true));
    await example.restart(() => slowly(ada.getByRole('status')).toHaveText(/^Lost the server/));
    await slowly(ada.getByRole('status')).toHaveText(/^Click the floor/);
    expect(await ada.evaluate(() => window.isSamePage)).toBe(true);
    await ada.close();
    const later = await visit(query);
    await slowly(later.locator('#board :checked')).toHaveCount(8);
    await slowly(later.locator('#chat')).toHaveText('<b>Ada: hello');
  } finally {
    await example.stop();
    await rm(SAVES, { recursive: true });
  }
});
