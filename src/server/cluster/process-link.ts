// One process asks another over a WebSocket of its own, with that one's secret. The first message is
// a call, and the first answer says whether it was taken. After a join, it carries the page's socket.

import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import { GameStateError, textOf, type ErrorCode } from '../../codec/error.js';
import type { RoomInfo } from '../../room/listing.js';
import { Close, parseRecord, type Join } from '../../room/protocol.js';
import type { Client } from '../client.js';
import type { ProcessAddress } from '../finding/directory.js';
import type { Redirect } from '../finding/own-rooms.js';
import type { Order } from '../finding/router.js';
import type { Limits } from '../limits.js';

/** A process that does not answer by then may be dead, and the directory is asked again. */
const CONNECT_MS = 2000;
/** For an answer that waits for no code of the app's. */
const CALL_MS = 5000;
/** These say only that a socket broke, and cannot be sent. */
const UNSENDABLE_CODES = [1005, 1006];

/** What `admit` is to see of the request that opened the page's socket. */
interface ForwardedRequest extends Pick<IncomingMessage, 'url' | 'headers' | 'rawHeaders'> {
  remoteAddress?: string;
}

type Answer =
  | { type: 'redirect'; redirect: Redirect }
  | { type: 'room'; info: RoomInfo }
  | { type: 'refused'; code: ErrorCode; message: string };

export interface ProcessListener {
  /** It answers on the socket, as it would a page. It may call `redirect` instead. */
  join(socket: WebSocket, request: IncomingMessage, join: Join, order: Order): void;
  call(call: { order: Order }): Promise<RoomInfo | Redirect>;
}

/** Resolves to the first answer, or to nothing if the socket ends first. `onAnswer` runs before the next is read. */
function ask(
  { url, secret }: ProcessAddress,
  call: object,
  onAnswer: (socket: WebSocket, text: string) => void,
): { socket: WebSocket; done: Promise<void> } {
  const socket = new WebSocket(url, {
    headers: { authorization: secret },
    autoPong: false,
    perMessageDeflate: false,
    handshakeTimeout: CONNECT_MS,
  });
  // Each error is followed by a close.
  socket.on('error', () => undefined);
  socket.once('open', () => socket.send(JSON.stringify(call)));
  const done = new Promise<void>((resolve) => {
    socket.once('message', (text) => resolve(onAnswer(socket, String(text))));
    socket.once('close', () => resolve());
  });
  return { socket, done };
}

export async function callProcess(
  process: ProcessAddress,
  call: object,
): Promise<RoomInfo | Redirect> {
  let answer: Answer | undefined;
  const { socket, done } = ask(process, call, (_, text) => (answer = parseRecord(text) as Answer));
  const timer = setTimeout(() => socket.terminate(), CALL_MS);
  await done;
  clearTimeout(timer);
  socket.close();
  if (answer?.type === 'refused') throw new GameStateError(answer.code, answer.message);
  return answer?.type === 'room' ? answer.info : (answer?.redirect ?? {});
}

/** Passes a page on to its room's process. Unless that redirects, the client has ended here, and its socket is piped. */
export async function forwardJoin(
  process: ProcessAddress,
  client: Client,
  { url, headers, rawHeaders, socket: { remoteAddress } }: IncomingMessage,
  join: Join,
  order: Order,
): Promise<Redirect | undefined> {
  const request: ForwardedRequest = { url, headers, rawHeaders, remoteAddress };
  let redirect: Redirect | undefined = {};
  const { socket, done } = ask(process, { order, join, request }, (far, text) => {
    const answer = parseRecord(text) as Answer | undefined;
    if (answer?.type === 'redirect') return void (redirect = answer.redirect);
    if (!client.isOpen) return;
    redirect = undefined;
    client.release();
    client.socket.send(text);
    pipe(client.socket, far, client.limits);
    pipe(far, client.socket, client.limits);
  });
  const giveUp = (): void => socket.terminate();
  client.socket.once('close', giveUp);
  await done;
  client.socket.off('close', giveUp);
  if (redirect) socket.close();
  return redirect;
}

/** Pings go from end to end, since the room's process judges by them whether the page is there. */
function pipe(from: WebSocket, to: WebSocket, { unsentBytes }: Limits): void {
  const hasRoom = (): boolean => {
    if (to.bufferedAmount > unsentBytes) to.terminate();
    return to.readyState === to.OPEN;
  };
  from.on('message', (data, binary) => hasRoom() && to.send(data, { binary }));
  from.on('ping', (data) => hasRoom() && to.ping(data));
  from.on('pong', (data) => hasRoom() && to.pong(data));
  from.on('close', (code) => to.close(UNSENDABLE_CODES.includes(code) ? Close.restart : code));
}

export function sendRedirect(socket: WebSocket, redirect: Redirect): void {
  socket.send(JSON.stringify({ type: 'redirect', redirect } satisfies Answer));
}

export interface ProcessPort extends ProcessAddress {
  close(): Promise<void>;
}

/** Listens for the other processes. They are trusted once they have given the secret. */
export async function listenForProcesses(
  { host, port }: { host: string; port: number },
  limits: Limits,
  listener: ProcessListener,
): Promise<ProcessPort> {
  const secret = randomBytes(24).toString('hex');
  const isSecret = (given = ''): boolean =>
    Buffer.byteLength(given) === secret.length &&
    timingSafeEqual(Buffer.from(given), Buffer.from(secret));
  const http = createServer((_, response) => response.writeHead(426).end());
  const options = { maxPayload: 2 * limits.messageBytes, closeTimeout: limits.closeMs };
  const sockets = new WebSocketServer({
    server: http,
    autoPong: false,
    verifyClient: ({ req }: { req: IncomingMessage }) => isSecret(req.headers.authorization),
    ...options,
  });
  // They are those of the HTTP server, which `once` hears.
  sockets.on('error', () => undefined);
  sockets.on('connection', (socket, request) => {
    socket.on('error', () => undefined);
    socket.once('message', (text) => answer(socket, request, String(text), listener));
  });
  await once(http.listen({ host, port, backlog: 4096 }), 'listening').catch((cause: unknown) => {
    const message = `Cannot listen for other processes on port ${port} of ${host}: ${textOf(cause)}`;
    throw new GameStateError('invalid-value', message, { path: 'redis', cause });
  });
  return {
    url: `ws://${isIPv6(host) ? `[${host}]` : host}:${(http.address() as AddressInfo).port}`,
    secret,
    async close() {
      for (const socket of sockets.clients) socket.close(Close.restart);
      const closings = [sockets, http].map((each) => new Promise((resolve) => each.close(resolve)));
      http.closeAllConnections();
      await Promise.all(closings);
    },
  };
}

function answer(
  socket: WebSocket,
  request: IncomingMessage,
  text: string,
  listener: ProcessListener,
): void {
  const call = parseRecord(text) as
    { order: Order; join?: Join; request: ForwardedRequest } | undefined;
  if (!call?.order) return socket.close(Close.refused);
  if (call.join) {
    const { remoteAddress, ...fields } = call.request;
    Object.defineProperty(request.socket, 'remoteAddress', { value: remoteAddress });
    return listener.join(socket, Object.assign(request, fields), call.join, call.order);
  }
  void listener
    .call(call)
    .then(
      (result): Answer =>
        'name' in result ? { type: 'room', info: result } : { type: 'redirect', redirect: result },
      ({ code, message }: GameStateError): Answer => ({ type: 'refused', code, message }),
    )
    .then((reply) => socket.send(JSON.stringify(reply)));
}
