import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { badValue, GameStateError, textOf } from '../../codec/error.js';

const COMMAND_MS = 1500;
const RECONNECT_MS = 250;

/** What is used of the package's client. */
interface RedisClient {
  readonly isReady: boolean;
  on(event: 'error' | 'ready', listener: (error: unknown) => void): unknown;
  connect(): Promise<unknown>;
  sendCommand(words: string[]): Promise<unknown>;
  destroy(): void;
}

/** The value is left out of the error, since it may hold a password. */
export function checkRedisUrl(path: string, url: unknown): URL {
  if (typeof url === 'string' && URL.canParse(url) && /^rediss?:\/\//.test(url))
    return new URL(url);
  throw badValue(path, "a URL such as 'redis://127.0.0.1:6379'", typeof url);
}

async function createClient(url: URL): Promise<RedisClient> {
  const library = await import('redis').catch((cause: unknown) => {
    const message = 'Redis needs the package redis, which did not load. Run: npm install redis';
    throw new GameStateError('missing-dependency', message, { cause });
  });
  const socket = { reconnectStrategy: RECONNECT_MS };
  return library.createClient({ url: url.href, disableOfflineQueue: true, socket });
}

/** A connection to Redis that keeps coming back. While it is down, commands fail at once. */
export class RedisConnection {
  /** Told when it has broken. What Redis held may be gone by the time that it is back. */
  onLoss?: () => void;
  #lastFailure: unknown;
  /** A command has timed out, and Redis has answered none since. */
  #isHanging = false;

  /** Rejects with `server-unavailable` if the first attempt fails, which is most likely a wrong URL. */
  static async open(url: URL): Promise<RedisConnection> {
    const connection = new RedisConnection(await createClient(url), url);
    await new Promise((resolve, reject) => {
      connection.client.on('error', reject);
      connection.client.connect().then(resolve, reject);
      setTimeout(reject, 4 * COMMAND_MS, 'it does not answer').unref();
    }).catch((cause: unknown) => {
      connection.close();
      throw connection.#unavailable(cause);
    });
    return connection;
  }

  private constructor(
    readonly client: RedisClient,
    readonly url: URL,
  ) {
    client.on('ready', () => (this.#isHanging = false));
    client.on('error', (error) => {
      this.#lastFailure = error;
      this.onLoss?.();
    });
  }

  /** Rejects with `server-unavailable`. */
  async send(...words: string[]): Promise<unknown> {
    if (!this.client.isReady || this.#isHanging) throw this.#unavailable(this.#lastFailure);
    let timer: ReturnType<typeof setTimeout> | undefined;
    const answer = this.client.sendCommand(words).finally(() => {
      clearTimeout(timer);
      timer = undefined;
      this.#isHanging = false;
    });
    const late = new Promise((_, reject) => {
      const giveUp = (): void => {
        if (!timer) return;
        this.#isHanging = true;
        this.onLoss?.();
        reject((this.#lastFailure = `it did not answer in ${COMMAND_MS} ms`));
      };
      // After a stall of our own, the answer may be waiting to be read.
      timer = setTimeout(() => setImmediate(giveUp), COMMAND_MS);
    });
    return Promise.race([answer, late]).catch((cause: unknown) => {
      throw this.#unavailable(cause);
    });
  }

  /** Returns a function that runs a Lua script with one key. */
  prepare(script: string): (key: string, ...values: string[]) => Promise<unknown> {
    const hash = createHash('sha1').update(script).digest('hex');
    return (...values) =>
      this.send('EVALSHA', hash, '1', ...values).catch((error: GameStateError) => {
        if (!textOf(error.cause).includes('NOSCRIPT')) throw error;
        return this.send('EVAL', script, '1', ...values);
      });
  }

  /** The address from which this machine reaches Redis. */
  async localAddress(): Promise<string> {
    const { hostname, port } = this.url;
    const socket = connect(Number(port || 6379), hostname.replace(/^\[|\]$/g, ''));
    try {
      await once(socket, 'connect');
      return socket.localAddress!;
    } catch (cause) {
      throw this.#unavailable(cause);
    } finally {
      socket.destroy();
    }
  }

  close(): void {
    this.onLoss = undefined;
    try {
      this.client.destroy();
    } catch {
      // It had closed already.
    }
  }

  #unavailable(cause: unknown): GameStateError {
    const message = `Redis at ${this.url.host} cannot be used: ${textOf(cause)}`;
    return new GameStateError('server-unavailable', message, { cause });
  }
}
