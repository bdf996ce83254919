// PeerJS and simple-peer themselves, whose connections are up before we see them and never renegotiated.

import { PeerServer } from 'peer';
import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import {
  both,
  eventually,
  expect,
  expectNoErrors,
  expectPlays,
  expectStateFlows,
  test,
} from './support/fixtures.js';

async function load(pages, site, file) {
  await both(pages, confineCandidates, ADDRESS);
  for (const page of pages) await page.addScriptTag({ url: `${site.url}/node_modules/${file}` });
  await both(pages, () => void (start({ types: [Hit] }), (window.heard = [])));
}

async function expectGameBesideData(a, b) {
  await expectStateFlows(a, b);
  await both([a, b], () => (connection.send('hello'), game.send(hit(7))));
  await expectNoErrors(a, b);
  for (const page of [a, b])
    await eventually(page, () => [heard, hits(), story(), link.transport]).toEqual([
      ['hello'],
      [7],
      ['join'],
      'data-channel',
    ]);
}

test('PeerJS: connect(connection.peerConnection) once it is open @mixed', async ({
  a,
  b,
  site,
}) => {
  const server = await new Promise((resolve) =>
    PeerServer({ host: '127.0.0.1', port: 0 }, resolve),
  );
  await load([a, b], site, 'peerjs/dist/peerjs.min.js');
  const [, id] = await both(
    [a, b],
    (port) => {
      // Its default ICE servers are on the internet.
      window.peer = new Peer({ host: '127.0.0.1', port, config: { iceServers: [] } });
      window.use = (connection) => {
        window.connection = connection;
        connection.on('open', () => (window.link = game.connect(connection.peerConnection)));
        connection.on('data', (data) => heard.push(data));
      };
      peer.on('connection', use);
      return new Promise((resolve) => peer.on('open', resolve));
    },
    server.address().port,
  );
  await a.evaluate((id) => use(peer.connect(id)), id);
  await expectGameBesideData(a, b);

  await a.evaluate(() => connection.close());
  for (const page of [a, b]) await eventually(page, () => game.peers.size).toBe(0);
  await both([a, b], () => peer.destroy());
  server.close().closeAllConnections();
});

test('simple-peer: connect(peer._pc) once it is connected, and a camera later @firefox', async ({
  a,
  b,
  site,
}) => {
  await load([a, b], site, 'simple-peer/simplepeer.min.js');
  let delivered = Promise.resolve();
  for (const [page, other] of [
    [a, b],
    [b, a],
  ]) {
    await page.exposeFunction('signal', (data) => {
      delivered = delivered.then(() => other.evaluate((each) => connection.signal(each), data));
    });
  }
  for (const page of [b, a]) {
    await page.evaluate((initiator) => {
      window.connection = new SimplePeer({ initiator, config: { iceServers: [] } });
      window.arrivals = [];
      connection.on('signal', (data) => signal(JSON.parse(JSON.stringify(data))));
      connection.on('connect', () => (window.link = game.connect((window.pc = connection._pc))));
      connection.on('data', (data) => heard.push(String(data)));
      connection.on('track', (track, stream) => {
        const receiver = pc.getReceivers().find((each) => each.track === track);
        arrivals.push({ receiver, streams: [stream] });
        play(track);
      });
    }, page === a);
  }
  await expectGameBesideData(a, b);

  // Its own offer for the camera takes the carrier along.
  const id = await a.evaluate(() => {
    const stream = new MediaStream([camera()]);
    connection.addStream(stream);
    return stream.id;
  });
  await expectPlays(b, id);
  await eventually(a, () => link.transport).toBe('rtp');
  await expectStateFlows(a, b, 2);
  expect(await both([a, b], () => [arrivals.length, story(), errors()])).toEqual([
    [0, ['join'], []],
    [1, ['join'], []],
  ]);

  // Late candidates must not be on their way to a page as it closes.
  await both([a, b], () => void connection.removeAllListeners('signal'));
  await delivered;
});
