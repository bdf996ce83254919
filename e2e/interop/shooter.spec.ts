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
