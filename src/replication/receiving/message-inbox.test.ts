import { expect, test } from 'vitest';
import { ByteWriter, encode } from '../../codec/index.js';
import { catalog } from '../testing/recording.js';
import { WINDOW_BLOCKS } from '../wire/message.js';
import { MessageInbox } from './message-inbox.js';
import { ObjectTable } from './object-table.js';
import { PeerTypes } from './peer-types.js';

function open() {
  const inbox = new MessageInbox(
    1,
    catalog,
    new ObjectTable(1, catalog, () => undefined),
    new PeerTypes({ catalog }, false),
  );
  const told = [];
  const sink = {
    isReady: () => true,
    isViewer: () => false,
    deliver: ({ text }) => told.push(text),
    refusal: ({ code }) => told.push(code),
  };
  const add = (number, previous, blocks, totalBytes = blocks.length) => {
    inbox.add({ number, totalBytes, firstBlock: 0, blocks }, previous, 0);
    inbox.deliver(sink, 0);
  };
  return { inbox, told, add };
}

const chat = (serial, text) =>
  new ByteWriter()
    .u8(0)
    .varuint(serial)
    .u32(0)
    .varuint(20001)
    .blob(new ByteWriter().string(text).toBytes())
    .toBytes();

test('envelopes that can never be handed on take bounded memory, and do not keep out one that can', () => {
  const { inbox, told, add } = open();
  for (let count = 5000; count > 0; count--) add(2000 * count, 1000, new Uint8Array(256), 260_000);
  expect(inbox.receipt().held.length).toBe(Math.floor(WINDOW_BLOCKS / 1016));
  add(2 ** 40, 0, chat(1, 'hello'));
  expect([told, inbox.isEmpty]).toEqual([['hello'], true]);
});

test('an envelope that is too large or unsound is refused, and the next arrives', () => {
  const { told, add } = open();
  expect(() => add(1, 0, new Uint8Array(256), 2 ** 40)).toThrow(
    expect.objectContaining({ code: 'limit-exceeded' }),
  );
  expect(() => add(1, 0, new Uint8Array(100), 300)).toThrow(
    expect.objectContaining({ code: 'malformed' }),
  );
  add(1, 0, chat(1, 'cut').subarray(0, 11));
  add(
    2,
    1,
    new ByteWriter()
      .u8(1)
      .varuint(3)
      .varuint(1)
      .boolean(true)
      .varuint(1)
      .varuint(0)
      .varuint(2 ** 50)
      .toBytes(),
  );
  add(
    3,
    2,
    new ByteWriter()
      .u8(0)
      .varuint(2)
      .u32(0)
      .bytes(encode({ type: 'HeadIPD1', ipd: 1 }))
      .toBytes(),
  );
  add(4, 3, Uint8Array.of(99));
  add(5, 4, chat(3, 'hello'));
  expect(told).toEqual(['truncated', 'limit-exceeded', 'invalid-type', 'hello']);
});
