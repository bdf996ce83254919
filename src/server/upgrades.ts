import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';

type Upgrade = [request: IncomingMessage, stream: Duplex, head: Buffer];

/**
 * Offers each upgrade to `take`, and to the server's listeners only if that returns false. A listener
 * of ours would not do: `new WebSocketServer({ server })` answers every upgrade, whatever its path,
 * and throws on one that has been answered. Returns a function that stops that.
 */
export function takeUpgrades(
  server: EventEmitter,
  take: (...upgrade: Upgrade) => boolean,
): () => void {
  const { emit } = server;
  let isTaking = true;
  const offer = (type: string | symbol, ...values: unknown[]): boolean =>
    (isTaking && type === 'upgrade' && take(...(values as Upgrade))) ||
    emit.call(server, type, ...values);
  // Node raises upgrades only if someone listens, and then leaves their sockets open.
  const refuseIfUnheard = (_: IncomingMessage, stream: Duplex): void => {
    if (server.listeners('upgrade').every((listener) => ours.has(listener))) refuse(stream);
  };
  ours.add(refuseIfUnheard);
  server.emit = offer;
  server.on('upgrade', refuseIfUnheard);
  return () => {
    isTaking = false;
    if (server.emit === offer) server.emit = emit;
    server.off('upgrade', refuseIfUnheard);
  };
}

/** The listeners of every room server, since one HTTP server may have several. */
const ours = new WeakSet<object>();

function refuse(stream: Duplex): void {
  if (stream.writableEnded) return;
  stream.on('error', () => stream.destroy());
  stream.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => stream.destroy());
}
