import { avatarAt } from './motion.js';
import { Network } from './network.js';
import { HEADER_BYTES } from '../wire/packet.js';

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const DELTAS = 'dfff19';
export const holds = (packet, hex) => Buffer.from(packet).includes(hex, 'hex');
export const objectsOf = (player) => player.of('state').map(({ object }) => object);
export const payloadSince = (stream, since) =>
  stream.sent.reduce(
    (sum, { at, packet }) => sum + (at >= since ? packet.length - HEADER_BYTES : 0),
    0,
  );

export function pair(conditions = {}, sender = {}, receiver = sender, seed = 1) {
  const network = new Network(seed);
  const [a, b] = [network.player(sender), network.player(receiver)];
  const link = network.connect(a, b, conditions);
  network.run(300);
  return { network, a, b, ...link };
}

/** An avatar at 30 Hz for a minute. Returns how old each receiver's newest state was at the 99th percentile. */
export function agesOf(network, sender, receivers) {
  const ages = receivers.map(() => []);
  const newest = receivers.map(() => network.now);
  receivers.forEach((receiver, at) =>
    receiver.listeners.push(({ object, time }) => object?.id === 3 && (newest[at] = time)),
  );
  network.run(60_000, 11, (step) => {
    if (step % 3 === 0) sender.publish(avatarAt(network.now / 1000));
    newest.forEach((time, at) => ages[at].push(network.now - time));
  });
  return ages.map((each) => each.sort((x, y) => x - y)[Math.floor(0.99 * each.length)]);
}
