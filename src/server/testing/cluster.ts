import { expect, onTestFinished } from 'vitest';
import { joinRoom } from '../../node/index.js';
import { serveRooms } from '../serve-rooms.js';
import { startRedis } from './redis.js';

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const until = (question) => expect.poll(question, { timeout: 30_000, interval: 20 });
export const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    ({ code }) => code,
  );

/** A player in Node, who leaves when the test ends. Its `errors` are the codes that it has been told. */
export async function join(url, options) {
  const room = await joinRoom(url, options);
  onTestFinished(() => room.leave());
  room.errors = [];
  room.game.on('error', ({ error }) => room.errors.push(error.code));
  return room;
}

export async function serve(options = {}) {
  const server = await serveRooms({ port: 0, udp: false, ...options });
  onTestFinished(() => server.close());
  return server;
}

/** One server by itself, or several on one Redis. `next()` gives their URLs in turn, as a balancer would. */
export async function startServers(count, options = {}) {
  const redis = count > 1 ? await startRedis() : undefined;
  if (redis) onTestFinished(() => redis.stop());
  const add = async (more) => serve({ redis: redis?.url, ...options, ...more });
  const servers = await Promise.all(range(count).map(() => add()));
  let turn = 0;
  return { redis, servers, add, next: () => servers[turn++ % servers.length].url };
}

export const healthOf = async ({ url }) =>
  (await fetch(`${url.replace('ws', 'http')}/health`)).json();
