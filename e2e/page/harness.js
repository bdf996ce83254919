// What the tests call in the page. It uses the built package, as an app would.

import * as codec from '../../dist/codec.js';
import * as sdk from '../../dist/index.js';

const IDENTITY = { x: 0, y: 0, z: 0, w: 1 };

/** By timer, the checks that each game runs twice a second. The SDK counts them, and not time. */
const checks = new Map();
const checkWaiters = [];
const { setInterval: repeat, clearInterval: stopRepeating } = window;
window.setInterval = (action, delayMs) => {
  if (delayMs !== 500) return repeat(action, delayMs);
  const timer = repeat(() => (action(), checkWaiters.splice(0).forEach((end) => end())), delayMs);
  checks.set(timer, action);
  return timer;
};
window.clearInterval = (timer) => (checks.delete(timer), stopRepeating(timer));

Object.assign(window, sdk, {
  codec,
  pc: window.RTCPeerConnection && new RTCPeerConnection(),
  log: [],

  /** Makes `game`, and records its events in `log`. */
  start(options) {
    window.game = new sdk.GameState(options);
    void (async () => {
      for await (const event of game.events()) log.push(event);
    })();
    return game;
  },

  head: (id, x) => ({ type: 'Head1', id, position: { x, y: 0, z: 0 }, rotation: IDENTITY }),
  thing: (id, x) => ({
    ...head(id, x),
    type: 'Object1',
    scale: { x: 1, y: 1, z: 1 },
    active: true,
  }),
  /** Nothing in it but x follows from its last state, so a delta saves little. */
  restless(id, x) {
    const any = () => (Math.random() - 0.5) * 10 ** (60 * Math.random() - 30);
    const parts = range(4).map(() => Math.random() - 0.5);
    const [i, j, k, w] = parts.map((part) => part / Math.hypot(...parts));
    const [position, scale] = [x, any()].map((first) => ({ x: first, y: any(), z: any() }));
    return { ...thing(id, x), position, scale, rotation: { x: i, y: j, z: k, w } };
  },
  // The harness also runs on releases that have no messages.
  Hit: sdk.defineMessage?.({ name: 'Hit', tag: 20100, fields: { id: 'varuint' } }),
  Upload: sdk.defineMessage?.({ name: 'Upload', tag: 20101, fields: { data: 'blob' } }),
  hit: (id) => ({ type: 'Hit', id }),
  hits: () => log.filter(({ type }) => type === 'Hit').map(({ message }) => message.id),
  range: (count) => Array.from({ length: count }, (_, index) => index),
  sleep: (ms) => new Promise((resolve) => setTimeout(resolve, ms)),
  /** Resolves once the SDK has next looked at its connections, if any game is open. */
  nextCheck: () =>
    window.game?.closed === false ? new Promise((end) => checkWaiters.push(end)) : undefined,
  /** Runs more checks than the SDK takes to hold anything against a link, each with its answers. */
  async runChecks() {
    for (let count = 0; count < 8; count++) {
      for (const check of checks.values()) check();
      await game.stats();
      await Promise.all([...pc.getSenders(), ...pc.getReceivers()].map((each) => each.getStats()));
    }
  },
  /** Milliseconds on a scale that pages on one machine share. */
  wallTime: () => performance.timeOrigin + performance.now(),

  seenX: (type, id) => [...game.peers.values()].map((peer) => peer.get(type, id)?.position.x),
  story: () =>
    log
      .filter(({ type }) => type === 'join' || type === 'leave')
      .map(({ type, reason }) => reason ?? type),
  errors: () =>
    log
      .filter(({ type }) => type === 'error')
      .map(({ error }) => `${error.code}: ${error.message}`),

  /** Printed when a test fails. */
  diagnose: async () => ({
    room: window.describeRoom?.(),
    states: [pc.signalingState, pc.connectionState, ...story(), ...errors()],
    steps: window.steps,
    arrivals: await Promise.all(
      (window.arrivals ?? []).map(
        async ({ transceiver, streams }) => `${transceiver.mid} ${await decodedOf(streams[0]?.id)}`,
      ),
    ),
    lines: pc
      .getTransceivers()
      .map(({ mid, direction, currentDirection }) => `${mid} ${direction} ${currentDirection}`),
    packets: [...(await pc.getStats()).values()]
      .filter(({ type }) => /^(transport|(in|out)bound-rtp)$/.test(type))
      .map(({ type, packetsSent, packetsReceived }) => [type, packetsSent, packetsReceived].join()),
    links: [...((await window.game?.stats()) ?? []).values()],
  }),

  /** Sets the local description, and returns it with its candidates. */
  async describe(connection) {
    await connection.setLocalDescription();
    const gathered = () =>
      connection.iceGatheringState === 'complete' &&
      /a=candidate/.test(connection.localDescription.sdp);
    for (let waited = 0; !gathered() && waited < 10_000; waited += 10) await sleep(10);
    return connection.localDescription.toJSON();
  },

  /** The first statistics report of a type and kind. */
  async statsOf(source, type, kind) {
    const reports = [...(await source.getStats()).values()];
    return reports.find((report) => report.type === type && (!kind || report.kind === kind));
  },

  /** A small moving picture. `draw` may add to each frame. */
  camera({ width = 160, height = 120, draw } = {}) {
    const canvas = Object.assign(document.createElement('canvas'), { width, height });
    const context = canvas.getContext('2d');
    let frame = 0;
    setInterval(() => {
      context.fillStyle = '#000';
      context.fillRect(0, 0, width, height);
      context.fillStyle = '#fff';
      if (draw) draw(context, frame++);
      else context.fillRect((frame++ * 3) % width, 20, 16, 16);
    }, 40);
    return canvas.captureStream().getVideoTracks()[0];
  },

  async microphone() {
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    return (await navigator.mediaDevices.getUserMedia({ audio })).getAudioTracks()[0];
  },

  play(track) {
    const element = Object.assign(document.createElement('video'), { muted: true, autoplay: true });
    element.srcObject = new MediaStream([track]);
    return document.body.appendChild(element);
  },

  /** Plays every track that arrives, and keeps the events in `arrivals`. */
  playAll() {
    window.arrivals = [];
    pc.ontrack = (event) => (arrivals.push(event), play(event.track));
  },

  /** Sends a new track in a stream of its own, and returns that stream's id. */
  send(track) {
    const stream = new MediaStream([track]);
    pc.addTrack(track, stream);
    return stream.id;
  },

  /** How much of the stream with this id has been decoded. */
  async decodedOf(id) {
    const { receiver } = arrivals.findLast(({ streams }) => streams[0]?.id === id) ?? {};
    const report = receiver && (await statsOf(receiver, 'inbound-rtp'));
    return report?.framesDecoded ?? (report?.jitterBufferEmittedCount ?? 0) / 960;
  },

  /** Whether a receiver decodes a sound in the next 1.5 s, as the fake microphones make. */
  async isAudible(receiver) {
    const energy = async () => (await statsOf(receiver, 'inbound-rtp'))?.totalAudioEnergy ?? 0;
    play(receiver.track).muted = false;
    const before = await energy();
    const until = performance.now() + 1500;
    while ((await energy()) - before <= 1e-4)
      if ((await sleep(50), performance.now() > until)) return false;
    return true;
  },
});
