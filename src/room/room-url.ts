import { badValue } from '../codec/error.js';

const EXPECTED = "a room's address, such as 'ws://localhost:8080/lobby' or '/rooms/lobby'";

/** The WebSocket URL of a room. One name is always spelled one way, since a proxy may pick a server by it. */
export function roomUrlOf(address: string | URL): URL {
  let url: URL;
  try {
    url = new URL(address, globalThis.document?.baseURI);
    const segments = url.pathname.replace(/\/+$/, '').split('/');
    url.pathname = segments
      .map((segment) => encodeURIComponent(decodeURIComponent(segment).normalize()))
      .join('/');
  } catch {
    throw badValue('url', EXPECTED, String(address));
  }
  if (!address || !/^(ws|http)s?:$/.test(url.protocol)) throw badValue('url', EXPECTED, address);
  url.protocol = url.protocol.replace('http', 'ws');
  url.hash = '';
  return url;
}
