// Runs LiveKit's own server, unmodified, for development.

import { AccessToken, type VideoGrant } from 'livekit-server-sdk';
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, runServer, type RunningServer } from '../servers.js';

export interface LiveKitOptions {
  /** The path of `livekit-server`. */
  program: string;
  /** Where media is bound. Signalling is on loopback. */
  address: string;
  /** Nodes that share a Redis, given as `host:port`, and a secret, serve the same rooms. */
  redis?: string;
  secret?: string;
  /** The `limit` section of its configuration. */
  limit?: Record<string, number>;
}

export interface LiveKit extends RunningServer {
  url: string;
  mediaPort: number;
  secret: string;
  /** What an app's backend would give a player whom it has let in. */
  tokenFor(room: string, identity: string, grant?: VideoGrant): Promise<string>;
}

const LOOPBACK = '127.0.0.1';
export const API_KEY = 'development';

export async function startLiveKit(options: LiveKitOptions): Promise<LiveKit> {
  const { program, address, redis, limit, secret = randomBytes(24).toString('hex') } = options;
  const [port, mediaPort] = [await freePort(LOOPBACK), await freePort(address)];
  const configuration = {
    port,
    bind_addresses: [LOOPBACK],
    keys: { [API_KEY]: secret },
    logging: { level: 'warn' },
    rtc: {
      udp_port: mediaPort,
      tcp_port: 0,
      node_ip: address,
      use_external_ip: false,
      ips: { includes: [`${address}/32`] },
      enable_loopback_candidate: address === LOOPBACK,
      // With none listed, it would send its clients to public STUN servers. Nothing listens on this one.
      stun_servers: [`${address}:${await freePort(address)}`],
    },
    limit,
    ...(redis && { redis: { address: redis } }),
  };

  // JSON is YAML. The file holds the secret, and is needed only for the start.
  const folder = await mkdtemp(join(tmpdir(), 'livekit-'));
  const file = join(folder, 'livekit.yaml');
  await writeFile(file, JSON.stringify(configuration));
  const server = await runServer([program, '--config', file], {
    host: LOOPBACK,
    port,
    failure: 'LiveKit did not start. Install it with: node scripts/set-up.js livekit',
  }).finally(() => rm(folder, { recursive: true }));

  const tokenFor: LiveKit['tokenFor'] = (room, identity, grant) => {
    const token = new AccessToken(API_KEY, secret, { identity });
    token.addGrant({ roomJoin: true, room, ...grant });
    return token.toJwt();
  };
  return { ...server, url: `ws://${LOOPBACK}:${port}`, mediaPort, secret, tokenFor };
}
