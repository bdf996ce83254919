import { both, eventually, expect, lasting } from './fixtures.js';

/** Gives a page `wireSound`'s microphone and `loudness`, and `startVoice`. */
export async function wireVoice(page, hz) {
  await page.mouse.click(1, 1);
  await page.evaluate(async (hz) => {
    const { startVoice } = await import('/dist/voice.js');
    (await import('/e2e/page/sound.js')).wireSound(hz, startVoice);
  }, hz);
}

export const loudest = () => Math.max(...loudness());

/** Both pages are in a room of any kind, and `speakerId` is the first one's id there. */
export async function expectSpatialVoice(speaker, listener, speakerId) {
  await both([speaker, listener], () => {
    window.place = { x: 2, y: 0, z: 0 };
    window.camera = { position: { x: 0, y: 0, z: 0 } };
    window.voice = startVoice(room, { positionOf: () => place, camera, maxDistance: 10 });
  });
  const balance = () => {
    const [left, right] = loudness();
    return left + right < 0.05
      ? 'silent'
      : left > 1.3 * right
        ? 'left'
        : right > 1.3 * left
          ? 'right'
          : 'middle';
  };
  await eventually(listener, balance).toBe('right');
  await eventually(listener, (id) => voice.speaking.has(id), speakerId).toBe(true);
  await listener.evaluate(() => (camera.rotation = { x: 0, y: 1, z: 0, w: 0 }));
  await eventually(listener, balance).toBe('left');
  await listener.evaluate(() => (place = { x: 0, y: 0, z: 11 }));
  await eventually(listener, loudest).toBeLessThan(1e-3);
  await listener.evaluate(() => (place = undefined));
  await eventually(listener, balance).toBe('middle');

  await listener.evaluate((id) => voice.setVolume(id, 0), speakerId);
  await eventually(listener, loudest).toBeLessThan(1e-3);
  await listener.evaluate((id) => voice.setVolume(id, 1), speakerId);
  await eventually(listener, balance).toBe('middle');
  await speaker.evaluate(() => voice.setMuted(true));
  await eventually(listener, (id) => voice.speaking.has(id), speakerId).toBe(false);

  // The device is unplugged, and another takes over, still muted.
  await speaker.evaluate(() => (window.old = mouth.track).onended());
  await eventually(speaker, () => [voice.microphone, mouth.track !== old]).toEqual(['on', true]);
  await lasting(300);
  expect(await listener.evaluate(loudest)).toBeLessThan(0.01);
  await speaker.evaluate(() => voice.setMuted(false));
  await eventually(listener, balance).toBe('middle');
  await speaker.evaluate(() => voice.close());
  await eventually(listener, loudest).toBeLessThan(0.01);
  expect(await speaker.evaluate(() => mouth.track.readyState)).toBe('ended');
}
