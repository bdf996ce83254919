// node-datachannel with none of the SDK: one small RTP packet each way in each tick, on one UDP port.
// It shows the least that a server on that library costs at this rate of packets.

import { once } from 'node:events';
import { Audio, PeerConnection } from 'node-datachannel';
import { WebSocket, WebSocketServer } from 'ws';
import { PORT, RATE } from './scene.js';

const OPUS = 111;
const PACKET_BYTES = 60;

/** The side that offers first is the server. */
function connect(socket, config, isServer) {
  const pc = new PeerConnection('bare', {
    iceServers: [],
    disableAutoNegotiation: true,
    ...config,
  });
  const audio = new Audio('0', 'SendRecv');
  audio.addOpusCodec(OPUS);
  const track = pc.addTrack(audio);
  const rtp = Buffer.alloc(PACKET_BYTES);
  rtp.set([0x80, OPUS]);
  rtp.writeUInt32BE(isServer ? 1 : 2, 8);
  let [sent, heard] = [0, 0];
  track.onMessage(() => heard++);
  pc.onGatheringStateChange(
    (state) => state === 'complete' && socket.send(JSON.stringify(pc.localDescription())),
  );
  socket.once('message', (text) => {
    const { sdp, type } = JSON.parse(text);
    pc.setRemoteDescription(sdp, type);
    if (!isServer) pc.setLocalDescription('answer');
  });
  if (isServer) pc.setLocalDescription('offer');
  return {
    heard: () => heard,
    step() {
      // The server answers only those whom it hears, so that a player's count shows both ways.
      if (!track.isOpen() || (isServer && !heard)) return;
      rtp.writeUInt16BE(sent++ & 0xffff, 2);
      track.sendMessageBinary(rtp);
    },
  };
}

export async function serve(onTick, { port = PORT, rate = RATE }) {
  const config = { enableIceUdpMux: true, portRangeBegin: port, portRangeEnd: port };
  const players = [];
  const server = new WebSocketServer({ port });
  server.on('connection', (socket) => players.push(connect(socket, config, true)));
  await once(server, 'listening');
  setInterval(() => {
    onTick();
    for (const player of players) player.step();
  }, 1000 / rate);
}

export function join({ host, port = PORT }) {
  return connect(new WebSocket(`ws://${host}:${port}`), {}, false);
}
