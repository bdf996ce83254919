import { ByteWriter, defineMessage, defineType, encode } from '../../codec/index.js';
import { liveCatalogOf } from '../../common/internal-types.js';
import { writeFeedback } from '../wire/feedback.js';
import { encodeCheckpoint, encodeReplay } from '../wire/inputs.js';
import { HEADER_BYTES } from '../wire/packet.js';
import { writeStamp } from '../wire/records.js';
import { head, Network, thing } from './network.js';

export const Flag = defineType({ name: 'Flag', tag: 20000, fields: { team: 'string' } });
const Chat = defineMessage({ name: 'Chat', tag: 20001, fields: { text: 'string' } });
export const catalog = liveCatalogOf([Flag, Chat]);

/** The packets of a short game that uses every record but those of `recordRepairs`. */
export function recordGame() {
  const network = new Network(1);
  const [a, b] = [network.player({ catalog, skew: 1000 }), network.player({ catalog })];
  const { stream, linkA } = network.connect(a, b);
  const control = (buttons) => ({
    type: 'GameControl1',
    id: 1,
    time: 0,
    buttons,
    buttonsTime: 0,
    leftStick: { x: 0, y: 0 },
    rightStick: { x: 0, y: 0 },
  });
  const large = () => ({ type: 'Unknown', tag: 30000, data: new Uint8Array(1200).fill(1) });
  const steps = [
    () => a.publish([head(1, 1), thing(2, 2, { parent: 1 }), { type: 'Flag', id: 3, team: 'red' }]),
    () => a.publish(head(1, 50, { x: 0, y: 0.99995, z: 0, w: 0.01 }), { teleport: true }),
    () => [4, 0].forEach((buttons) => a.publish(control(buttons))),
    () => a.publish({ type: '$tick', id: 0, elapsed: 333 }),
    () => [a, b].forEach((player) => player.publish(large())),
    () => (a.remove(3, 2), a.remove(1, 1), a.publish(head(1, 50))),
    () =>
      stream.sent.push({
        packet: stream.sender.nextPacket(a.now + 700, undefined, a.now + 690).slice(),
      }),
    () => a.replica.closeLink(linkA, 'sender'),
  ];
  network.run(steps.length * 60, 60, (step) => (steps[step](), a.wake()));
  return stream.sent.map(({ packet }) => packet);
}

/** Sample feedback of every kind, for stream 0 of instance 1, a replay, and a checkpoint after a gap. */
export function recordRepairs() {
  const address = { instance: 1, stream: 0 };
  const ranges = [
    { first: 2, count: 2 },
    { first: 0, count: 1 },
  ];
  const report = { echoTimestamp: 0, heldMs: 1, queueMs: 2, jitterMs: 3, bitrate: 9000, loss: 0 };
  const ack = { kind: 'ack', ...address, epoch: 1, inventoryRequests: 1, ranges };
  const replay = (writer) => {
    writeStamp(writer, { revision: 3, time: 1000, logged: true, previousInput: 1 }, 1000);
    writer.bytes(encodeReplay(encode(thing(9, 9))));
  };
  const gap = (writer) => {
    const stamp = { revision: 99, time: 1000, logged: false };
    writeStamp(writer, stamp, 1000);
    writer.bytes(encodeCheckpoint(stamp, { lastInput: 90, digest: 0 }));
  };
  const say =
    (...all) =>
    (writer) =>
      all.forEach((feedback) => writeFeedback(writer, feedback));
  return [
    say(ack, { kind: 'report', ...address, ...report }),
    say(ack, { kind: 'progress', ...address, transfer: 0, received: Uint8Array.of(5) }),
    say({ kind: 'nack', ...address, ranges }),
    say({ kind: 'replayRequest', ...address, after: 0, upTo: 9 }),
    replay,
    gap,
  ].map((write, index) => {
    const writer = new ByteWriter().bytes(
      recordGame()[1]
        .subarray(0, HEADER_BYTES)
        .with(12, 2 + index),
    );
    write(writer);
    return writer.toBytes();
  });
}

/** What the sender of `recordGame` sends to instance 1 as they exchange messages: envelopes of each kind, and receipts. */
export function recordMessages() {
  const network = new Network(1);
  const [a, b] = [
    network.player({ catalog, skew: 1000 }),
    network.player({ catalog, instance: 1 }),
  ];
  const { stream } = network.connect(a, b);
  network.run(200);
  const before = stream.sent.length;
  a.publish([head(1, 1), head(2, 1)]);
  for (const text of ['hello', 'x'.repeat(600)]) {
    for (const { replica, now } of [a, b])
      replica.messages.send(
        { ticket: 1, message: { type: 'Chat', text }, time: now, peers: [1], isPublic: true },
        now,
      );
    for (const player of [a, b]) player.wake();
    network.run(100);
  }
  return stream.sent.slice(before).map(({ packet }) => packet);
}
