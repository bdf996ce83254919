import { ADDRESS } from '../../e2e/support/browsers.js';
import { Firewall } from '../../e2e/support/firewall.js';
import { startLiveKit } from '../../examples/livekit/server.js';
import { findLiveKit } from '../../scripts/programs.js';
import { hands } from '../delta-scenes.js';
import { sleep } from '../support/lab.js';
import { cpuMsOf, cpuOf, quantile, round } from '../support/measures.js';
import { only } from '../support/only.js';

const SIZES = (process.env.PUBLISHERS ?? '8,16,32').split(',').map(Number);
const LOSSES = (process.env.LOSSES ?? '0,0.1').split(',').map(Number);
const [SETTLE_MS, MEASURE_MS] = [4000, 10_000];

/**
 * The rivals send each frame whole, in our own compact encoding, and only to the viewer: a lossy data
 * packet is addressed to it, and a data track has no other subscriber. A frame fits in one packet.
 */
const WAYS = {
  'RTP, 1 mm': { game: { precision: { distance: 0.001, angle: 0.002 } } },
  'RTP, exact': { game: {} },
  'data packets': {},
  'data tracks': { hasDataTrack: true },
};

/**
 * Browser publishers in one LiveKit room, each playing the recording that TRACE names, and one viewer of them
 * all. The publishers do not subscribe, as one machine could not also play their part as receivers.
 */
export async function livekit(lab) {
  if (!process.env.TRACE) throw new Error('TRACE must name a recording of a head and two hands');
  const server = await startLiveKit({ program: findLiveKit(), address: ADDRESS });
  const firewall = new Firewall(server.mediaPort);
  const rows = [];
  try {
    for (const [way, settings] of only(Object.entries(WAYS))) {
      for await (const row of measureWay({ lab, server, firewall, way, settings })) rows.push(row);
      await lab.tidy();
    }
    return rows.sort((a, b) => a.publishers - b.publishers || a.linkLoss - b.linkLoss);
  } finally {
    firewall.close();
    await server.stop();
  }
}

async function* measureWay({ lab, server, firewall, way, settings }) {
  const [players, viewer] = [
    await lab.page(undefined, 'livekit.html'),
    await lab.page(undefined, 'livekit.html'),
  ];
  const scene = hands({ path: process.env.TRACE, seconds: 60 });
  await players.evaluate((text) => void (window.scene = JSON.parse(text)), JSON.stringify(scene));
  const seat = async (identity, grant) => [
    server.url,
    await server.tokenFor(way, identity, grant),
    settings,
  ];
  await viewer.evaluate(watch, await seat('viewer', { canPublish: false, canPublishData: true }));
  const measure = async (publishers, label, loss) => {
    firewall.set({ loss });
    await sleep(SETTLE_MS);
    firewall.set({ loss });
    const row = await measureOnce({ players, viewer, server, firewall, publishers });
    firewall.set({ loss: 0 });
    return { publishers, linkLoss: loss, way: label, ...row };
  };

  let count = 0;
  for (const size of SIZES) {
    while (count < size)
      await players.evaluate(play, await seat(`player-${++count}`, { canSubscribe: false }));
    await sleep(SETTLE_MS);
    for (const loss of LOSSES) yield await measure(size, way, loss);
    if (!settings.game?.precision || process.env.ONLY) continue;
    await viewer.evaluate(() => link.receiveFrom([]));
    yield await measure(size, 'all left out', 0);
    await viewer.evaluate(() => link.receiveFrom('all'));
  }
}

async function measureOnce({ players, viewer, server, firewall, publishers }) {
  await viewer.evaluate(() => void (ages.length = staleness.length = 0));
  await players.evaluate(() => void (window.frameCount = 0));
  const downBefore = await viewer.evaluate(bytesDown);
  const [serverBefore, start] = [cpuMsOf(server.pid), performance.now()];
  const [viewerCpu, playersCpu] = await Promise.all(
    [viewer, players].map((page) => cpuOf(page, MEASURE_MS)),
  );
  const [seconds, { toPort }] = [(performance.now() - start) / 1000, firewall.bytes];
  const down = (await viewer.evaluate(bytesDown)) - downBefore;
  const serverMs = (cpuMsOf(server.pid) - serverBefore) / seconds;
  const [heard, published] = await Promise.all([
    viewer.evaluate(() => ({ ages, staleness, transport: window.link?.transport })),
    players.evaluate(() => frameCount),
  ]);
  return {
    transport: heard.transport,
    hertz: round(published / publishers / seconds, 1),
    missedPercent: round(Math.max(0, 100 * (1 - heard.ages.length / published)), 1),
    medianAgeMs: quantile(heard.ages, 0.5),
    p99AgeMs: quantile(heard.ages, 0.99),
    p99StaleMs: quantile(heard.staleness, 0.99),
    upKbitEach: round((8 * toPort) / seconds / 1000 / publishers, 1),
    downKbitEach: round((8 * down) / seconds / 1000 / publishers, 1),
    serverMs: round(serverMs),
    viewerMs: round(viewerCpu.process),
    mainThreadMs: round(viewerCpu.mainThread),
    publisherMsEach: round(playersCpu.process / publishers, 1),
  };
}

/** Runs in the viewer's page: what has arrived, with the UDP and IPv4 headers. */
async function bytesDown() {
  const reports = await room.engine.pcManager.publisher.getStats();
  const { bytesReceived, packetsReceived } = [...reports.values()].find(
    ({ type }) => type === 'transport',
  );
  return bytesReceived + 28 * packetsReceived;
}

/** Runs in the viewer's page. The pages share a wall clock, which an object's `time` is read from. */
async function watch([url, token, { game: options, hasDataTrack }]) {
  Object.assign(window, { ages: [], staleness: [] });
  const ageOf = (time) => (Date.now() - time) % 65_536;
  const newest = new Map();
  const note = (identity, { time }) => {
    if (ageOf(time) >= ageOf(newest.get(identity) ?? NaN)) return;
    newest.set(identity, time);
    ages.push(ageOf(time));
  };
  void bench.every(60, () => newest.forEach((time) => staleness.push(ageOf(time))));

  const { Room } = await import('/node_modules/livekit-client/dist/livekit-client.esm.mjs');
  window.room = new Room();
  if (options) {
    const game = new GameState(options);
    for (const type of ['Head1', 'Hand2'])
      game.on(type, ({ peer, object }) => note(peer.id, object));
    game.on('remove', ({ peer }) => newest.delete(peer.id));
    window.link = connectLiveKit(game, room);
  } else if (hasDataTrack) {
    room.on('dataTrackPublished', async (track) => {
      for await (const { payload } of track.subscribe())
        note(track.publisherIdentity, codec.decode(payload)[0]);
    });
  } else {
    room.on(
      'dataReceived',
      (bytes, sender) => sender && note(sender.identity, codec.decode(bytes)[0]),
    );
  }
  await room.connect(url, token);
}

/** Runs in the publishers' page, once for each. */
async function play([url, token, { game: options, hasDataTrack }]) {
  const { Room } = await import('/node_modules/livekit-client/dist/livekit-client.esm.mjs');
  const client = new Room();
  const game = options && new GameState(options);
  if (game) connectLiveKit(game, client);
  await client.connect(url, token);
  const track = hasDataTrack && (await client.localParticipant.publishDataTrack({ name: 'state' }));
  const lossy = { reliable: false, destinationIdentities: ['viewer'] };
  // The format requires these, which `publish` fills in.
  const still = { x: 0, y: 0, z: 0 };
  const withVelocity = (object) => ({ velocity: still, rotationIn1s: object.rotation, ...object });
  const { hertz, frames } = scene;
  const first = (window.playerCount = (window.playerCount ?? 0) + 1) * 37;
  void bench.every(hertz, (step) => {
    const time = Date.now() % 65_536;
    const avatar = frames[(first + step) % frames.length].map((object) => ({ ...object, time }));
    window.frameCount++;
    if (game) return void game.publish(avatar);
    const payload = codec.encode(avatar.map(withVelocity));
    void (track ? track.tryPush({ payload }) : client.localParticipant.publishData(payload, lossy));
  });
}
