import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { textOf } from '../codec/error.js';
import { udpServersOf } from '../node/answerer.js';
import { findLibrary } from '../node/join-room.js';
import type { IceServer } from '../room/protocol.js';

/** How one step went, and what to change if it failed. */
export type Finding = [verdict: 'ok' | 'FAIL' | 'note' | 'skip', step: string, text: string];

const ANSWER_MS = 5000;

/** libdatachannel speaks TURN only over UDP, so this tries just the port and its certificate. */
async function checkTcp(url: string): Promise<Finding> {
  const isTls = /^\w+s:/.test(url);
  const { hostname, port } = new URL(url.replace(/^\w+:/, 'turn://'));
  const address = {
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port || (isTls ? 5349 : 3478)),
  };
  const socket = isTls ? connectTls(address) : connect(address);
  try {
    await once(socket, isTls ? 'secureConnect' : 'connect', {
      signal: AbortSignal.timeout(ANSWER_MS),
    });
    return ['ok', 'TURN', `${url} takes connections. Its credentials were not tried`];
  } catch (error) {
    return [
      'FAIL',
      'TURN',
      `${url}: ${textOf(error)}. Open that TCP port${isTls ? ', and check its certificate' : ''}`,
    ];
  } finally {
    socket.destroy();
  }
}

async function checkUdp(server: IceServer & { urls: string }): Promise<Finding> {
  const isTurn = server.urls.startsWith('turn');
  const step = isTurn ? 'TURN' : 'STUN';
  const library = await findLibrary();
  if (!library) return ['skip', step, 'To check it, run: npm install node-datachannel'];
  const pc = new library.PeerConnection('check', { iceServers: udpServersOf([server]) });
  const found = new Set<string>();
  await new Promise<void>((resolve) => {
    setTimeout(resolve, ANSWER_MS).unref();
    pc.onLocalCandidate((candidate) => {
      found.add(/ typ (\w+)/.exec(candidate)?.[1] ?? '');
      if (found.has(isTurn ? 'relay' : 'srflx')) resolve();
    });
    pc.onGatheringStateChange((state) => state === 'complete' && resolve());
    pc.createDataChannel('check');
  });
  pc.close();
  if (found.has(isTurn ? 'relay' : 'srflx'))
    return ['ok', step, `${server.urls} ${isTurn ? 'gives a relay' : 'answers'}`];
  const advice = isTurn
    ? "gives no relay. Check that its UDP port is open, that its secret is the room server's, and that both clocks are right"
    : 'gives no public address. Check that it runs, and that its UDP port is open. A machine that is behind no NAT sees this too';
  return [isTurn ? 'FAIL' : 'note', step, `${server.urls} ${advice}`];
}

/** Tries each STUN and TURN server that players are told of. */
export async function* checkIceServers(
  servers: IceServer[],
  { isMesh }: { isMesh: boolean },
): AsyncGenerator<Finding> {
  const each = servers.flatMap((server) =>
    [server.urls].flat().map((urls) => ({ ...server, urls })),
  );
  for (const server of each)
    yield await (udpServersOf([server]).length ? checkUdp(server) : checkTcp(server.urls));
  if (each.some(({ urls }) => urls.startsWith('turn'))) return;
  const cost = isMesh
    ? 'Players with no direct path are relayed by the WebSocket, and have no voice'
    : 'Players whose network blocks UDP stay on the WebSocket';
  yield ['note', 'TURN', `The server names none. ${cost}. To add one, set turn or pass --turn`];
}
