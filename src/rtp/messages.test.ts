import { expect, test } from 'vitest';
import { defineMessage } from '../codec/index.js';
import { thing } from '../replication/testing/network.js';
import { SharedWorld } from '../world/shared-world.js';
import { connect, eventually, openNative, openOpus } from './testing/endpoints.js';

const Chat = defineMessage({ name: 'Chat', tag: 20100, fields: { text: 'string' } });
const options = { types: [Chat] };

test('Node peers exchange messages from the start, and share a world', async () => {
  const [a, b] = [await openOpus(options), await openOpus(options)];
  const [ours, theirs] = [new SharedWorld(a), new SharedWorld(b)];
  ours.publish(thing(7, 1));
  const texts = [];
  b.on('Chat', ({ message }) => texts.push(message.text));
  connect(a, b);
  const sent = ['\ufeffone', '', 'é😀'.repeat(10_000)];
  await Promise.all(sent.map((text) => a.send({ type: 'Chat', text })));
  expect(texts).toEqual(sent);

  await eventually(() => [ours.isHost !== theirs.isHost, !!theirs.get('Object1', 7)]).toEqual([
    true,
    true,
  ]);
  expect(await theirs.claim('Object1', 7)).toBe(true);
  theirs.publish(thing(7, 2));
  await eventually(() => ours.get('Object1', 7).position.x).toBe(2);
  await b.close();
  await eventually(() => ours.ownerOf('Object1', 7)).toBe('self');
});

test("the draft's own payload has neither, and says so", async () => {
  const endpoint = await openNative(options);
  await expect(endpoint.send({ type: 'Chat', text: '' })).rejects.toThrow(/OpusEndpoint/);
  expect(() => new SharedWorld(endpoint)).toThrow(/OpusEndpoint/);
});
