import { badValue } from '../../codec/error.js';
import { isRecord } from '../../room/protocol.js';
import { checkRange } from '../../session/publishing.js';
import type { OwnRooms } from '../finding/own-rooms.js';
import { listenForProcesses, type ProcessListener, type ProcessPort } from './process-link.js';
import { checkRedisUrl, RedisConnection } from './redis-connection.js';
import { RedisDirectory } from './redis-directory.js';

/** How processes find and reach each other. */
export interface RedisOptions {
  /** A `redis://` or `rediss://` URL with any password, such as `'redis://127.0.0.1:6379'`. */
  url: string;
  /**
   * The start of every key. Give each game that shares a Redis its own. Default `'gamestate-rtp:'`.
   */
  prefix?: string;
  /**
   * This machine's address for the other processes. By default, the one from which it reaches
   * Redis, so set it if Redis is on this machine and they are not.
   */
  processHost?: string;
  /** The TCP port for the other processes. By default, any that is free. */
  processPort?: number;
}

/** Gives `rooms` the shared directory. Resolves to the port at which the other processes call. */
export async function joinCluster(
  redis: string | RedisOptions,
  rooms: OwnRooms,
  listener: ProcessListener,
): Promise<ProcessPort> {
  const options = isRecord(redis) ? (redis as RedisOptions) : { url: redis as string };
  const { prefix = 'gamestate-rtp:', processHost: host, processPort: port = 0 } = options;
  const url = checkRedisUrl('redis', options.url);
  if (typeof prefix !== 'string') throw badValue('redis.prefix', 'text', prefix);
  if (host !== undefined && (typeof host !== 'string' || /^(0\.0\.0\.0|::|)$/.test(host)))
    throw badValue('redis.processHost', 'an address at which others reach this machine', host);
  checkRange('redis.processPort', port, 0, 65_535);

  const connection = await RedisConnection.open(url);
  try {
    const address = { host: host ?? (await connection.localAddress()), port };
    const processPort = await listenForProcesses(address, rooms.settings.limits, listener);
    const directory = new RedisDirectory(connection, prefix, processPort, rooms);
    rooms.directory = directory;
    await directory.renew();
    return processPort;
  } catch (error) {
    connection.close();
    throw error;
  }
}
