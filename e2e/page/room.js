import * as entry from '../../dist/room.js';
import './harness.js';

const connections = [];
const sockets = [];
const noting = (list) => ({
  construct(Class, parameters) {
    const made = new Class(...parameters);
    list.push(new WeakRef(made));
    return made;
  },
});
if (window.RTCPeerConnection)
  window.RTCPeerConnection = new Proxy(RTCPeerConnection, noting(connections));
window.WebSocket = new Proxy(WebSocket, noting(sockets));
const living = (list) => list.map((each) => each.deref()).filter(Boolean);

Object.assign(window, entry, {
  roomLog: [],
  livingConnections: () => living(connections),
  livingSockets: () => living(sockets),
  connectionCount: () => connections.length,

  /** Makes `room` and `game`, records their events in `roomLog` and `log`, and returns our id. */
  async join(url, options) {
    window.room = await entry.joinRoom(url, { types: [Hit], ...options });
    window.game = room.game;
    for (const type of ['status', 'track', 'trackEnded', 'error'])
      room.on(type, (event) => roomLog.push(event));
    window.transportLog = [];
    // This page also runs with releases that have no such event.
    if (!location.pathname.includes('/releases/'))
      room.on('transport', (event) => transportLog.push({ ...event, at: performance.now() }));
    void (async () => {
      for await (const event of game.events()) log.push(event);
    })();
    return room.id;
  },

  /** From now on, `longestGapMs` is the longest time without an event of this type. */
  watchGaps(type) {
    let [last, longest] = [performance.now(), 0];
    window.longestGapMs = () => Math.max(longest, performance.now() - last);
    game.on(type, () => ([longest, last] = [longestGapMs(), performance.now()]));
  },

  peerIds: () => [...game.peers.keys()].sort(),
  transports: () => [...room.players.values()].map(({ link }) => link.transport),
  reasons: () => transportLog.map(({ reason, transport }) => reason ?? transport),
  statuses: () => roomLog.flatMap(({ status }) => status ?? []),
  roomErrors: () =>
    roomLog.flatMap(({ error }) => (error ? `${error.code}: ${error.message}` : [])),

  describeRoom: () => ({
    status: window.room?.status,
    players: [...(window.room?.players.keys() ?? [])],
    errors: roomErrors(),
    transports: window.transportLog?.map(({ detail, at }) => `${Math.round(at)} ${detail}`),
    calls: living(connections).map((each) => `${each.signalingState} ${each.connectionState}`),
  }),
});
