import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { PROBE } from '../room/protocol.js';
import type { OwnRooms } from './finding/own-rooms.js';
import type { RoomServerOptions } from './options.js';

export function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0]!;
}

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body);
}

/** For a request under the server's path, on any HTTP server. Returns whether it has answered. */
export function answerUnderPath(
  request: IncomingMessage,
  response: ServerResponse,
  prefix: string,
  { settings: { metrics }, running, isDraining }: OwnRooms,
): boolean {
  if (request.url?.endsWith(PROBE)) {
    response.writeHead(204, { 'access-control-allow-origin': '*', 'cache-control': 'no-store' });
    response.end();
    return true;
  }
  if (!metrics || pathOf(request) !== `${prefix}/metrics`) return false;
  const transports = [...running.values()].flatMap((room) => room.transports);
  const text = metrics.render({ roomCount: running.size, isDraining, transports });
  send(response, 200, 'text/plain; version=0.0.4; charset=utf-8', text);
  return true;
}

/** For any other request to an HTTP server of our own. */
export function answerOther(
  request: IncomingMessage,
  response: ServerResponse,
  { running, playerCount, isDraining }: OwnRooms,
  onRequest: RoomServerOptions['onRequest'],
): void {
  if (pathOf(request) !== '/health') {
    if (onRequest) return void askApp(request, response, onRequest);
    response.writeHead(426, { 'content-type': 'text/plain', upgrade: 'websocket' });
    return void response.end('This is a gamestate-rtp room server. Pass its URL to joinRoom().\n');
  }
  const health = {
    status: isDraining ? 'draining' : 'ok',
    rooms: running.size,
    players: playerCount,
  };
  send(response, isDraining ? 503 : 200, 'application/json', `${JSON.stringify(health)}\n`);
}

/** A handler that fails must not end the games of its process. */
async function askApp(
  request: IncomingMessage,
  response: ServerResponse,
  onRequest: NonNullable<RoomServerOptions['onRequest']>,
): Promise<void> {
  const next = (error?: unknown): void => {
    const { status: given = 500 } = (error || { status: 404 }) as { status?: number };
    const status = given >= 400 && STATUS_CODES[given] ? given : 500;
    if (status >= 500) console.error('gamestate-rtp: onRequest failed:', error);
    if (response.headersSent) return void response.destroy();
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    send(response, status, 'text/plain', `${STATUS_CODES[status]}\n`);
  };
  try {
    await onRequest(request, response, next);
  } catch (error) {
    next(error);
  }
}
