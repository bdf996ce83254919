import { expect, it } from 'vitest';
import { Network, thing } from './testing/network.js';

const INVENTORY_TAG = Buffer.from([0xdf, 0xff, 0x12]);

it('repeats a new inventory every 2 s, however many removals wait to be repeated', () => {
  const network = new Network(1);
  const [sender, viewer] = [network.player(), network.player()];
  const { stream } = network.broadcast(sender, viewer);
  sender.publish(Array.from({ length: 8000 }, (_, id) => thing(id, id)));
  network.run(5000);
  for (let id = 10; id < 8000; id++) sender.remove(3, id);
  stream.sent.length = 0;
  network.run(13_000);
  const copies = stream.sent.filter(({ packet }) => Buffer.from(packet).includes(INVENTORY_TAG));
  expect(copies.length).toBeGreaterThanOrEqual(6);
  expect(viewer.view.size).toBe(10);
});
