#!/usr/bin/env node
import { serveRooms } from '../server/index.js';
import { check } from './check.js';
import { HELP, readCommandLine, type Command } from './command-line.js';
import { create } from './create.js';
import { loadTest } from './load-test.js';

function fail(error: unknown, advice = ''): never {
  console.error(`gamestate-rtp: ${(error as Error).message}${advice}`);
  process.exit(advice ? 2 : 1);
}

async function serve({ options, drainMs }: Extract<Command, { name: 'serve' }>): Promise<void> {
  const server = await serveRooms(options);
  let mayDrain = drainMs !== undefined;
  const stop = async (signal: string): Promise<void> => {
    const drains = mayDrain && signal === 'SIGTERM';
    // A second signal stops it at once.
    mayDrain = false;
    if (drains) console.log('Draining: no new rooms are taken');
    if (drains) await server.drain({ timeoutMs: drainMs });
    // With the sockets closed, nothing keeps the process alive.
    await server.close();
  };
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void stop(signal));
  console.log(`Serving rooms. Join one from a page with joinRoom('${server.url}/lobby')`);
}

async function run(command: Command): Promise<void> {
  if (command.name === 'help') return void process.stdout.write(HELP);
  if (command.name === 'create') return create(command.folder);
  if (command.name === 'serve') return serve(command);
  const hasPassed = await (command.name === 'check' ? check(command) : loadTest(command));
  // A bot's timers would keep the process alive.
  process.stdout.write('', () => process.exit(hasPassed ? 0 : 1));
}

try {
  run(readCommandLine(process.argv.slice(2), process.env)).catch(fail);
} catch (error) {
  fail(error, '\nSee gamestate-rtp --help');
}
