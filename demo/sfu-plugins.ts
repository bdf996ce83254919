// Vite plug-ins that run an SFU beside the demo. Its API stays on loopback, and pages reach it
// through Vite's server.

import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import type { Plugin, ProxyOptions, UserConfig } from 'vite';
import { startJanus, type Janus } from '../examples/janus/server.js';
import { startLiveKit, type LiveKit } from '../examples/livekit/server.js';
import { mediaAddresses } from '../examples/servers.js';
import { findLiveKit } from '../scripts/programs.js';
import { faultOfRoom } from './names.js';
import { JANUS_PATH, LIVEKIT_PATH, TOKEN_PATH } from './net/paths.js';

const { DEMO_HOST_NAMES, DEMO_JANUS_ADDRESS, DEMO_LIVEKIT_ADDRESS } = process.env;
export const hostNames = DEMO_HOST_NAMES?.split(',') ?? [];

/** The name is checked too, as any site can point a name of its own at this machine. */
function isOwnPage({ headers }: IncomingMessage): boolean {
  if (!headers.origin || !URL.canParse(headers.origin)) return false;
  const { host, hostname } = new URL(headers.origin);
  const isAddress = isIP(hostname.replace(/^\[|\]$/g, '')) !== 0;
  // HTTP/2 has its own name for the header.
  const isSameHost = host === (headers.host ?? headers[':authority']);
  return isSameHost && (isAddress || ['localhost', ...hostNames].includes(hostname));
}

function proxyTo(target: string): ProxyOptions {
  return { target, ws: true, bypass: (request) => (isOwnPage(request) ? undefined : false) };
}

export function janus(): Plugin {
  let running: Janus;
  return {
    name: 'janus',
    async config(): Promise<UserConfig> {
      running = await startJanus({ address: DEMO_JANUS_ADDRESS ?? mediaAddresses()[0] ?? 'none' });
      console.log(`Janus's API, for examples/bot.ts: ${running.url}`);
      return { server: { proxy: { [JANUS_PATH]: proxyTo(running.url) } } };
    },
    closeBundle: () => running.stop(),
  };
}

export function livekit(): Plugin {
  let running: LiveKit;
  const giveToken = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const room = new URLSearchParams(request.url!.split('?')[1]).get('room') ?? '';
    if (!isOwnPage(request) || faultOfRoom(room)) return void response.writeHead(403).end();
    const token = await running.tokenFor(room, randomUUID());
    response.writeHead(200, { 'content-type': 'text/plain' }).end(token);
  };
  return {
    name: 'livekit',
    async config(): Promise<UserConfig> {
      const address = DEMO_LIVEKIT_ADDRESS ?? mediaAddresses()[0] ?? '127.0.0.1';
      running = await startLiveKit({ program: findLiveKit(), address });
      // On Ctrl-C it would wait for its players to leave. An exit of ours kills it.
      process.once('SIGINT', () => process.exit(130));
      const rewrite = (path: string): string => path.slice(LIVEKIT_PATH.length);
      return { server: { proxy: { [`${LIVEKIT_PATH}/`]: { ...proxyTo(running.url), rewrite } } } };
    },
    configureServer({ middlewares }): void {
      middlewares.use(
        TOKEN_PATH,
        (request, response, next) => void giveToken(request, response).catch(next),
      );
    },
    closeBundle: () => running.stop(),
  };
}
