// libjuice opens its socket without close-on-exec, and Node has no call to set that. On Linux every
// child process would inherit the socket, and keep its port taken for as long as it lives. So each
// child is given /dev/null under that descriptor's number.

import type { ChildProcess, StdioOptions } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Node calls this on each new child, with the options of `spawn`, `exec` or `fork`. */
interface Spawning extends ChildProcess {
  spawn(options: { stdio?: StdioOptions }): unknown;
}

/** To be called once the library has bound the port. Returns a function that stops it. */
export function keepFromChildren(port: number): () => void {
  const socket = findSocket(port);
  if (!socket) return () => undefined;
  const onChild = (message: unknown): void => {
    const child = (message as { process: Spawning }).process;
    const { spawn } = child;
    child.spawn = (options) => {
      const { stdio = 'pipe' } = options;
      const given = Array.isArray(stdio) ? stdio : [stdio, stdio, stdio];
      // Once the socket has closed, its number may be another file's.
      const isOpen = targetOf(socket.descriptor) === socket.target;
      if (!isOpen || given[socket.descriptor]) return spawn.call(child, options);
      const nothing = openSync('/dev/null', 'r');
      const length = Math.max(given.length, socket.descriptor + 1);
      const padded = Array.from({ length }, (_, at) => given[at]).with(socket.descriptor, nothing);
      try {
        return spawn.call(child, { ...options, stdio: padded });
      } finally {
        closeSync(nothing);
        // The app's own view of the child stays as it asked.
        if (child.stdio && length > given.length)
          (child.stdio as unknown[]).length = Math.max(3, given.length);
      }
    };
  };
  subscribe('child_process', onChild);
  return () => void unsubscribe('child_process', onChild);
}

/** Nothing where there is no /proc. */
function findSocket(port: number): { descriptor: number; target: string } | undefined {
  const targets = ['udp', 'udp6'].flatMap((table) =>
    (orNothing(() => readFileSync(`/proc/self/net/${table}`, 'latin1')) ?? '')
      .split('\n')
      .map((row) => row.trim().split(/\s+/))
      .filter(([, local = '']) => parseInt(local.split(':')[1]!, 16) === port)
      .map((columns) => `socket:[${columns[9]}]`),
  );
  return (orNothing(() => readdirSync('/proc/self/fd')) ?? [])
    .map((name) => ({ descriptor: Number(name), target: targetOf(Number(name)) ?? '' }))
    .find(({ target }) => targets.includes(target));
}

function targetOf(descriptor: number): string | undefined {
  return orNothing(() => readlinkSync(`/proc/self/fd/${descriptor}`));
}

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
