import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { textOf, type ErrorCode, type GameStateError } from '../codec/error.js';
import { findLibrary, joinRoom } from '../node/join-room.js';
import { randomHex } from '../room/identity.js';
import {
  Close,
  parseRecord,
  SIGNALLING_VERSION,
  type FromServer,
  type ToServer,
} from '../room/protocol.js';
import { roomUrlOf } from '../room/room-url.js';
import { checkIceServers, type Finding } from './check-ice.js';

export interface CheckSettings {
  url: string;
  origins?: string[];
  token?: string;
}

const ANSWER_MS = 12_000;
const UDP_MS = 6000;

const SOCKET_ADVICE: [RegExp, string][] = [
  [/ENOTFOUND|EAI_AGAIN/, 'The name has no address. Check its spelling and its DNS record'],
  [
    /ECONNREFUSED/,
    "Nothing listens there. Check the port, and that the server has host: '0.0.0.0'",
  ],
  [/timed out|ETIMEDOUT|UNREACH/, 'Nothing answers. Open the TCP port in the firewall'],
  [/cert/i, 'Give the proxy a valid certificate for this name'],
  [/EPROTO|wrong version/, 'That port has no TLS. Use ws://, or put a proxy with TLS in front'],
  [
    /response: 50[234]/,
    'The proxy cannot reach the room server. Check that it runs, and on which port',
  ],
  [/response: 30\d/, 'A WebSocket follows no redirect. Use the final URL, most likely with wss://'],
  [
    /response: \d+/,
    "Have the proxy pass on the Upgrade and Connection headers with HTTP/1.1, and check the server's path",
  ],
  [/./, 'Check that this is the address of a gamestate-rtp server'],
];

const JOIN_ADVICE: Partial<Record<ErrorCode, string>> = {
  'join-refused': 'Pass a --token that the admit hook takes for any room',
  'server-unavailable': "See the server's log. It is draining, or cannot reach Redis",
  'limit-exceeded': 'Raise maxRooms, or add a process',
};

/** Resolves to the server's answer to one join. Rejects if there is none. */
function tryJoin(
  url: URL,
  { origin, token }: { origin?: string; token?: string },
): Promise<FromServer> {
  const join: ToServer = {
    type: 'join',
    version: SIGNALLING_VERSION,
    secret: randomHex(16),
    visit: randomHex(8),
    data: {},
    token,
    takesPackets: true,
  };
  const socket = new WebSocket(url, { origin, handshakeTimeout: ANSWER_MS / 2 });
  return new Promise<FromServer>((resolve, reject) => {
    setTimeout(reject, ANSWER_MS, 'it does not answer a join').unref();
    socket.on('error', (error: NodeJS.ErrnoException) => reject(error.message || error.code));
    socket.on('close', () => reject('it closed the socket'));
    socket.on('open', () => socket.send(JSON.stringify(join)));
    socket.on('message', (text) => {
      const answer = parseRecord(String(text)) as FromServer | undefined;
      if (['welcome', 'refused'].includes(answer?.type ?? '')) resolve(answer!);
      else reject('its answer is not one of ours');
    });
  }).finally(() => socket.close(Close.normal));
}

async function checkOrigin(url: URL, origin: string, token?: string): Promise<Finding> {
  const answer = await tryJoin(url, { origin, token });
  if (answer.type === 'refused' && answer.message.includes('no pages from'))
    return [
      'FAIL',
      'Origin',
      `Pages from ${origin} are refused. Add it to the server's origins, or pass it --origin`,
    ];
  if (
    url.protocol === 'ws:' &&
    origin.startsWith('https:') &&
    !/^(localhost|127\.|\[::1)/.test(url.hostname)
  )
    return [
      'FAIL',
      'Origin',
      `A browser lets no page from ${origin} use ws://. Put a proxy with TLS in front, and use wss://`,
    ];
  return ['ok', 'Origin', `Pages from ${origin} are let in`];
}

async function checkUdp(url: URL, token?: string): Promise<Finding> {
  if (!(await findLibrary()))
    return ['skip', 'UDP', 'To check it, run: npm install node-datachannel'];
  const room = await joinRoom(url, { token });
  // The game's types are unknown here, which is no fault of the server's.
  room.game.on('error', () => undefined);
  const server = [...room.players.values()].find(({ isServer }) => isServer)!;
  const until = performance.now() + UDP_MS;
  const isDirect = (): boolean => room.isPlaying && server.transport === 'rtp';
  while (!isDirect() && performance.now() < until) await sleep(50);
  const works = isDirect();
  await room.leave();
  if (works) return ['ok', 'UDP', 'The game arrives by RTP'];
  const advice =
    "Players stay on the WebSocket. Open the server's UDP port in the firewall, and set publicAddress to the address that players reach";
  return ['FAIL', 'UDP', `Nothing came by RTP in ${UDP_MS / 1000} s. ${advice}`];
}

async function* findingsOf({
  url: given,
  origins = [],
  token,
}: CheckSettings): AsyncGenerator<Finding> {
  const base = roomUrlOf(given);
  // Each join has a room of its own, and so disturbs no game.
  const newRoom = (): URL =>
    Object.assign(new URL(base), {
      pathname: `${base.pathname.replace(/\/$/, '')}/check-${randomHex(6)}`,
    });
  let answer: FromServer;
  try {
    answer = await tryJoin(newRoom(), { token });
  } catch (error) {
    const [, advice] = SOCKET_ADVICE.find(([pattern]) => pattern.test(textOf(error)))!;
    return yield ['FAIL', 'WebSocket', `${textOf(error)}. ${advice}`];
  }
  yield ['ok', 'WebSocket', `A room server answers at ${base.origin}${base.pathname}`];
  if (!origins.length) yield ['skip', 'Origin', "To check it, pass your page's site as --origin"];
  for (const origin of origins) yield await checkOrigin(newRoom(), origin, token);
  if (answer.type !== 'welcome') {
    const { code, message } = answer as Pick<GameStateError, 'code' | 'message'>;
    return yield [
      'FAIL',
      'Join',
      `${code}: ${message}. ${JOIN_ADVICE[code] ?? "See the server's log"}`,
    ];
  }

  const server = answer.others.find(({ isServer }) => isServer);
  yield ['ok', 'Join', server ? 'The server runs the game' : 'The players form a mesh'];
  if (!server) yield ['skip', 'UDP', 'In a mesh, the server needs none'];
  else if (server.isSocketOnly)
    yield ['note', 'UDP', 'The server has udp: false, so every player stays on the WebSocket'];
  else yield await checkUdp(newRoom(), token);
  yield* checkIceServers(answer.iceServers, { isMesh: !server });
}

/** Prints each step as it ends. Resolves to whether none failed. */
export async function check(settings: CheckSettings): Promise<boolean> {
  let hasPassed = true;
  for await (const [verdict, step, text] of findingsOf(settings)) {
    hasPassed &&= verdict !== 'FAIL';
    // Some of it is the server's text.
    console.log(`${verdict.padEnd(5)} ${step.padEnd(10)} ${text.replace(/\p{Cc}/gu, ' ')}`);
  }
  return hasPassed;
}
