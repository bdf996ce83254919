import { describe, expect, test } from 'vitest';
import { decode, encode } from '../codec/index.js';
import { thing } from '../replication/testing/network.js';
import { bridge } from './index.js';
import { isRtcp } from './rtcp.js';
import { connect, eventually, openNative, openOpus, openSocket } from './testing/endpoints.js';
import { nativeHost } from './testing/host.js';
import { rtp } from './testing/wire.js';

/** Only gse holds an uneven scale. */
const objectIn = (dialect) =>
  thing(1, 1, { scale: { x: 1, y: dialect === 'draft' ? 1 : 2, z: 1 }, parent: 5 });

async function openPublishing(dialect) {
  const endpoint = await openNative({ dialect });
  endpoint.publish(objectIn(dialect));
  return endpoint;
}

const seenBy = (reader, writer) =>
  eventually(() => reader.peers.get(String(writer.ssrc))?.get('Object1', 1));

function inTurn(ann, bob) {
  ann.sendTo(bob.describe());
  bob.sendTo(ann.describe());
}

describe.each([
  [undefined, 'draft'],
  ['draft', undefined],
  ['draft', 'draft'],
])('endpoints of dialects %s and %s', (first, second) => {
  test.each(
    Object.entries({
      'in turn': inTurn,
      'at once': (ann, bob) => {
        const [ofAnn, ofBob] = [ann.describe(), bob.describe()];
        ann.sendTo(ofBob);
        bob.sendTo(ofAnn);
      },
      'as offer and answer': (ann, bob) => {
        const offer = ann.describe();
        bob.sendTo(offer);
        ann.sendTo(bob.answer(offer));
      },
    }),
  )('read each other after swapping SDPs %s', async (_, swap) => {
    const [ann, bob] = [await openPublishing(first), await openPublishing(second)];
    swap(ann, bob);
    await seenBy(ann, bob).toEqual(objectIn(second));
    await seenBy(bob, ann).toEqual(objectIn(first));
  });

  test('need only the receiver’s SDP', async () => {
    const [ann, bob] = [await openPublishing(first), await openNative({ dialect: second })];
    ann.sendTo(bob.describe());
    expect((await bob.waitFor('Object1')).object).toEqual(objectIn(first));
  });
});

test.each(['gse', 'draft'])(
  'a %s hub serves both dialects, and a party that names none',
  async (dialect) => {
    const [hub, unnamed] = [await openPublishing(dialect), await openSocket()];
    const sdp = (await openNative()).describe().replace(/a=fmtp.*\r\n/, '');
    hub.sendTo(sdp.replace(/(?<=m=application |a=rtcp:)\d+/g, unnamed.port));
    for (const theirs of [dialect === 'gse' ? 'draft' : 'gse', dialect]) {
      const spoke = await openPublishing(theirs);
      inTurn(spoke, hub);
      await seenBy(hub, spoke).toEqual(objectIn(theirs));
      await seenBy(spoke, hub).toEqual(objectIn(dialect));
    }
    const packet = unnamed.received.find((bytes) => !isRtcp(bytes));
    expect([packet[1], decode(packet.subarray(12), { dialect })]).toEqual([
      96,
      [objectIn(dialect)],
    ]);
    unnamed.send(rtp(encode(objectIn(dialect), { dialect }), { ssrc: 9 }), hub);
    await seenBy(hub, { ssrc: 9 }).toEqual(objectIn(dialect));
  },
);

test('values cross a bridge to and from a program of the other dialect', async () => {
  const [gateway, program] = [await openNative(), await openPublishing('draft')];
  const [room, player] = [await openOpus(), await openOpus()];
  const arrivals = Promise.all([player.waitFor('Object1'), program.waitFor('Object1')]);
  connect(room, player);
  inTurn(gateway, program);
  bridge(gateway, room);
  player.publish(objectIn('gse'));
  expect((await arrivals).map(({ object }) => object)).toEqual([
    objectIn('draft'),
    objectIn('gse'),
  ]);
});

test('the same bytes are read again when their type names the other dialect', () => {
  const host = nativeHost({ dialect: 'draft' });
  host.receive(rtp(thing(1, 1)));
  host.receive(rtp(thing(1, 1), { sequence: 1, start: '80 3f' }));
  expect(host.of('state').at(-1).object).toEqual(thing(1, 1));
});

test('an endpoint whose own type is 63 takes the other dialect as 62', async () => {
  const [ann, bob] = [await openPublishing('draft'), await openNative({ payloadType: 63 })];
  ann.sendTo(bob.describe());
  await seenBy(bob, ann).toEqual(objectIn('draft'));
});
