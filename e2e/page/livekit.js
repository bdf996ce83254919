// The harness, with what an app on LiveKit has.

import { connectLiveKit } from '../../dist/livekit.js';
import './harness.js';

Object.assign(window, {
  connectLiveKit,
  /** A rough position, for `roomWide`. */
  Place: defineType({ name: 'Place', tag: 20200, fields: { x: 'f32' } }),
  /** The topics of the data packets that the app's own listener was given. */
  topics: [],

  /** Makes `room`, with the client in this folder of node_modules. */
  async makeRoom({ client = 'livekit-client', encryptedBy, hasFrameMetadata, ...options } = {}) {
    const folder = `/node_modules/${client}/dist`;
    window.LiveKit = await import(`${folder}/livekit-client.esm.mjs`);
    if (hasFrameMetadata)
      options.frameMetadata = { worker: new Worker(`${folder}/livekit-client.fm.worker.js`) };
    if (encryptedBy) {
      const keyProvider = new LiveKit.ExternalE2EEKeyProvider();
      await keyProvider.setKey('a shared secret');
      const worker = new Worker(`${folder}/livekit-client.e2ee.worker.js`);
      options[encryptedBy] = { keyProvider, worker };
    }
    window.room = new LiveKit.Room(options);
    if (encryptedBy) await room.setE2EEEnabled(true);
    room.on('dataReceived', (_payload, _sender, _kind, topic) => topics.push(topic));
    // As in LiveKit's own first example.
    room.on('trackSubscribed', (track) => document.body.append(track.attach()));
  },

  heads: () =>
    Object.fromEntries(
      [...game.peers].map(([id, peer]) => [id, peer.get('Head1', 1)?.position.x ?? null]),
    ),
  carrierOf: (participant) => participant.getTrackPublicationByName('gamestate-rtp'),
  subscribed: () =>
    [...room.remoteParticipants.values()]
      .filter((each) => carrierOf(each)?.isSubscribed)
      .map(({ identity }) => identity)
      .sort(),
  /** How many samples of a player's microphone have been decoded, less those that were made up. */
  async voiceOf(identity) {
    const { track } =
      room.remoteParticipants.get(identity)?.getTrackPublication('microphone') ?? {};
    const report = track && (await statsOf(track.receiver, 'inbound-rtp'));
    return report ? report.totalSamplesReceived - report.concealedSamples : 0;
  },

  /** Puts a world on the game. `view()` then says who has what, and where. */
  makeWorld() {
    window.world = new SharedWorld(game);
    const nameOf = (owner) => (owner === 'self' ? room.localParticipant.identity : owner?.id);
    const entryOf = ({ id, position }) => [
      id,
      `${nameOf(world.ownerOf('Object1', id))} ${position.x}`,
    ];
    window.view = () => ({
      host: nameOf(world.host),
      ...Object.fromEntries(world.sampleAll().map(entryOf)),
    });
  },

  diagnose: () =>
    window.room && {
      identity: room.localParticipant.identity,
      state: room.state,
      transport: window.link?.transport,
      others: [...room.remoteParticipants.keys()],
      subscribed: subscribed(),
      published: [...room.localParticipant.trackPublications.values()].map(
        (each) => each.trackName,
      ),
      dataPackets: topics.length,
      ...(window.game && { heads: heads(), story: story(), errors: errors() }),
    },
});
