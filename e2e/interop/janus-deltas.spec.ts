import { both, eventually, expect } from '../support/fixtures.js';
import { folderOf, RELEASES } from '../support/released.js';
import { test } from './janus-fixtures.js';

test('deltas pass through Janus to a late viewer who loses packets, and a released peer gets true states', async ({
  openPlayer,
  site,
}) => {
  const url = `${site.url}/${folderOf(RELEASES[0])}/e2e/page/`;
  const [ann, released, viewer] = [
    await openPlayer(),
    await openPlayer({ url }),
    await openPlayer(),
  ];
  await ann.evaluate(async () => {
    start({ precision: { distance: 0.001 } });
    await join('ann');
    window.step = 0;
    window.timer = setInterval(() => {
      step++;
      game.publish(range(20).map((id) => ({ ...thing(id, id + step / 100), time: step })));
    }, 33);
  });
  await released.evaluate(() => join('released'));
  await viewer.evaluate(async () => {
    await join('viewer', { viewer: true });
    room.downlink.simulate({ loss: 0.1 });
  });
  const count = () => log.filter(({ object }) => object?.id === 19).length;
  await eventually(viewer, count).toBeGreaterThan(60);
  // Whole, the objects take 210 kbit/s.
  await eventually(ann, async () => (await room.uplink.stats()).sendBitrate).toBeLessThan(130_000);
  await eventually(released, count).toBeGreaterThan(3);

  const last = await ann.evaluate(() => (clearInterval(timer), step));
  for (const page of [released, viewer])
    await eventually(page, () => game.peers.get('ann').get('Object1', 19).time).toBe(last);
  const faults = () => [
    ...errors(),
    ...log.filter(
      ({ object }) => object && Math.abs(object.position.x - object.id - object.time / 100) > 0.001,
    ),
  ];
  expect(await both([released, viewer], faults)).toEqual([[], []]);
});
