import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';

type Upgrade = [request: IncomingMessage, stream: Duplex, head: Buffer];

/** Each returns whether it has taken what it was offered. */
export interface Interceptor {
  webSocket(...upgrade: Upgrade): boolean;
  request(request: IncomingMessage, response: ServerResponse): boolean;
}

/**
 * Offers each WebSocket and request to `interceptor` before the server's listeners. A listener of
 * ours would not do: `new WebSocketServer({ server })` answers every upgrade, whatever its path,
 * and throws on one that has been answered. Returns a function that stops that.
 */
export function intercept(server: EventEmitter, interceptor: Interceptor): () => void {
  const { emit } = server;
  let isActive = true;
  const takes = (type: string | symbol, values: unknown[]): boolean =>
    type === 'request'
      ? interceptor.request(...(values as Parameters<Interceptor['request']>))
      : type === 'upgrade' &&
        isWebSocket(values[0] as IncomingMessage) &&
        interceptor.webSocket(...(values as Upgrade));
  const offer = (type: string | symbol, ...values: unknown[]): boolean =>
    (isActive && takes(type, values)) || emit.call(server, type, ...values);
  // Node raises upgrades only if someone listens, and then leaves them to the listeners.
  const handleIfUnheard = (...[request, stream, head]: Upgrade): void => {
    const listeners = server.listeners('upgrade');
    if (listeners[0] !== handleIfUnheard || !listeners.every((each) => ours.has(each))) return;
    if (isWebSocket(request)) refuse(stream);
    else serveWithoutUpgrade(server, request, stream, head);
  };
  ours.add(handleIfUnheard);
  server.emit = offer;
  server.on('upgrade', handleIfUnheard);
  return () => {
    isActive = false;
    if (server.emit === offer) server.emit = emit;
    server.off('upgrade', handleIfUnheard);
  };
}

/** The listeners of every room server, since one HTTP server may have several. */
const ours = new WeakSet<object>();

function isWebSocket({ headers }: IncomingMessage): boolean {
  return headers.upgrade?.toLowerCase() === 'websocket';
}

function refuse(stream: Duplex): void {
  stream.on('error', () => stream.destroy());
  stream.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => stream.destroy());
}

/**
 * A server may ignore an offer to upgrade (RFC 9110, section 7.8), such as the `h2c` of Java's
 * client. Node has let go of the connection by now, so it gets it back with the request unread.
 */
function serveWithoutUpgrade(server: EventEmitter, ...[request, stream, head]: Upgrade): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const lines = [`${method} ${url} HTTP/${httpVersion}`];
  for (let at = 0; at < rawHeaders.length; at += 2)
    if (rawHeaders[at]!.toLowerCase() !== 'upgrade')
      lines.push(`${rawHeaders[at]}: ${rawHeaders[at + 1]}`);
  stream.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), head]));
  server.emit(server instanceof TlsServer ? 'secureConnection' : 'connection', stream);
}
