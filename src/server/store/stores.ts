import { createHash, randomBytes } from 'node:crypto';
import { mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { badValue } from '../../codec/error.js';
import type { Store } from '../../world/store.js';
import { checkRedisUrl, RedisConnection } from '../cluster/redis-connection.js';

/** The start is for people to read. The hash tells all names apart, on a disk that ignores case too. */
function fileNameOf(key: string): string {
  const hash = createHash('sha256').update(key, 'utf16le').digest('hex').slice(0, 32);
  return `${key.replace(/[^\w]/g, '_').slice(0, 40)}-${hash}.json`;
}

async function writeDurably(path: string, flags: string, text?: string): Promise<void> {
  const file = await open(path, flags);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/**
 * Keeps each room in a file of this folder, which it makes if need be. No room's name can lead
 * outside it. A file is written whole and then renamed, so a crash leaves the old save or the new,
 * and perhaps a `.tmp` file that you may delete.
 */
export function folderStore(path: string | URL): Store {
  if (!(path instanceof URL) && (typeof path !== 'string' || !path))
    throw badValue('path', "a folder's path", path);
  const folder = resolve(path instanceof URL ? fileURLToPath(path) : path);
  return {
    get: (key) =>
      readFile(join(folder, fileNameOf(key)), 'utf8').catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'ENOENT') throw error;
        return undefined;
      }),
    async set(key, value) {
      const file = join(folder, fileNameOf(key));
      const draft = `${file}.${randomBytes(4).toString('hex')}.tmp`;
      await mkdir(folder, { recursive: true });
      try {
        await writeDurably(draft, 'wx', value);
        await rename(draft, file);
      } finally {
        await rm(draft, { force: true });
      }
      // So that the new name outlasts a power cut. Windows cannot open a folder.
      if (process.platform !== 'win32') await writeDurably(folder, 'r');
    },
  };
}

/**
 * Keeps each room under a key of Redis. It needs the package redis, and a Redis that persists. Make
 * one for the process.
 */
export function redisStore(
  url: string,
  {
    prefix = 'gamestate-rtp:saved:',
  }: {
    /** What each key has before the room's name. Default `'gamestate-rtp:saved:'`. */
    prefix?: string;
  } = {},
): Store & {
  /** Ends the connection to Redis. Call it after the server's `close`, which saves. */
  close(): Promise<void>;
} {
  const address = checkRedisUrl('url', url);
  if (typeof prefix !== 'string') throw badValue('prefix', 'text', prefix);
  let opening: Promise<RedisConnection> | undefined;
  const connect = (): Promise<RedisConnection> =>
    (opening ??= RedisConnection.open(address).catch((error: unknown) => {
      opening = undefined;
      throw error;
    }));
  return {
    get: async (key) => (await (await connect()).send('GET', prefix + key)) as string | null,
    set: async (key, value) => (await connect()).send('SET', prefix + key, value),
    async close() {
      const last = opening;
      opening = undefined;
      (await last?.catch(() => undefined))?.close();
    },
  };
}
