#!/usr/bin/env node
import { HELP, readCommandLine } from './command-line.js';
import type { RoomServerOptions } from './options.js';
import { serveRooms } from './serve-rooms.js';

function fail(error: unknown, advice = ''): never {
  console.error(`gamestate-rtp: ${(error as Error).message}${advice}`);
  process.exit(advice ? 2 : 1);
}

async function serve(options: RoomServerOptions): Promise<void> {
  const server = await serveRooms(options);
  // With the sockets closed, nothing keeps the process alive.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void server.close());
  console.log(`Serving rooms. Join one from a page with joinRoom('${server.url}/lobby')`);
}

try {
  const options = readCommandLine(process.argv.slice(2), process.env);
  if (options === 'help') process.stdout.write(HELP);
  else serve(options).catch(fail);
} catch (error) {
  fail(error, '\nSee gamestate-rtp --help');
}
