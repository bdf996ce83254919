import { joinRoom } from '../../dist/room.js';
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
window.RTCPeerConnection = new Proxy(RTCPeerConnection, noting(connections));
window.WebSocket = new Proxy(WebSocket, noting(sockets));
const living = (list) => list.map((each) => each.deref()).filter(Boolean);

Object.assign(window, {
  joinRoom,
  roomLog: [],
  livingConnections: () => living(connections),
  livingSockets: () => living(sockets),
  connectionCount: () => connections.length,

  /** Makes `room` and `game`, records their events in `roomLog` and `log`, and returns our id. */
  async join(url, options) {
    window.room = await joinRoom(url, { types: [Hit], ...options });
    window.game = room.game;
    for (const type of ['status', 'track', 'trackEnded', 'error'])
      room.on(type, (event) => roomLog.push(event));
    void (async () => {
      for await (const event of game.events()) log.push(event);
    })();
    return room.id;
  },

  peerIds: () => [...game.peers.keys()].sort(),
  statuses: () => roomLog.flatMap(({ status }) => status ?? []),
  roomErrors: () =>
    roomLog.flatMap(({ error }) => (error ? `${error.code}: ${error.message}` : [])),

  describeRoom: () => ({
    status: window.room?.status,
    players: [...(window.room?.players.keys() ?? [])],
    errors: roomErrors(),
    calls: living(connections).map((each) => `${each.signalingState} ${each.connectionState}`),
  }),
});
