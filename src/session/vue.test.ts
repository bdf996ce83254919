import { expect, test } from 'vitest';
import { reactive, ref } from 'vue';
import { ByteReader, ByteWriter, ChunkDecoder, decode, encode } from '../codec/index.js';
import { head } from '../replication/testing/network.js';
import { RtpEndpoint } from '../rtp/index.js';

test("the codec's classes and options work in reactive state", () => {
  const options = reactive({ types: [{ name: 'Ship', tag: 20_000, fields: { hull: 'u8' } }] });
  const ship = reactive({ type: 'Ship', id: 1, hull: 3 });
  const bytes = encode(ship, options);
  expect(decode(bytes, options)).toEqual([ship]);
  expect([...ref(new ChunkDecoder(options)).value.push(bytes)]).toEqual([ship]);
  const written = reactive(new ByteWriter()).string('a').f32(2).toBytes();
  const reader = reactive(new ByteReader(written));
  expect([reader.string(), reader.f32()]).toEqual(['a', 2]);
});

test('Node endpoints work in reactive state', async () => {
  const [a, b] = reactive([await RtpEndpoint.open(), await RtpEndpoint.open()]);
  a.sendTo(reactive({ address: b.address, port: b.port }));
  a.publish(reactive(head(1, 5)));
  const { peer } = reactive(await b.waitFor('Head1'));
  expect(peer.get('Head1', 1).position.x).toBe(5);
  await Promise.all([a.close(), b.close()]);
});
