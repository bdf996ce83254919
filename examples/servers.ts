// What it takes to run a server program for development.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

export interface RunningServer {
  pid: number;
  /** Kills it: it holds nothing worth saving, and would take seconds to shut down politely. */
  stop(): Promise<void>;
}

const START_MS = 15_000;

/** This machine's IPv4 addresses, less loopback. */
export function mediaAddresses(): string[] {
  return Object.values(networkInterfaces())
    .flatMap((each) => each ?? [])
    .filter(({ family, internal }) => family === 'IPv4' && !internal)
    .map(({ address }) => address);
}

export async function freePort(host: string): Promise<number> {
  const server = createServer().listen(0, host);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Resolves once the program listens on `host` and `port`. If it does not, the error begins with `failure`. */
export async function runServer(
  [program, ...args]: [string, ...string[]],
  { host, port, failure }: { host: string; port: number; failure: string },
): Promise<RunningServer> {
  const child = spawn(program, args);
  let log = '';
  let isRunning = true;
  const note = (text: unknown): unknown => (log = (log + String(text)).slice(-4000));
  child.stdout.on('data', note);
  child.stderr.on('data', note);
  child.on('error', note);
  const ended = new Promise((resolve) => child.on('close', resolve)).then(
    () => (isRunning = false),
  );
  const kill = (): unknown => child.kill('SIGKILL');
  process.on('exit', kill);
  const stop = async (): Promise<void> => {
    process.off('exit', kill);
    kill();
    await ended;
  };

  for (const deadline = Date.now() + START_MS; !(await isListening(host, port));) {
    if (!isRunning || Date.now() > deadline) {
      await stop();
      throw new Error(`${failure}\n${log}`);
    }
    await sleep(50);
  }
  return { pid: child.pid!, stop };
}

function isListening(host: string, port: number): Promise<boolean> {
  const socket = connect(port, host);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
