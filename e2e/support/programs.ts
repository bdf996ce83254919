import { spawn } from 'node:child_process';

/** Starts a program, and resolves once it has printed something that matches `ready`. */
export async function startProgram([program, ...args], ready, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const exited = new Promise((resolve) =>
    child.on('exit', (code, signal) => resolve(code ?? signal)),
  );
  let output = '';
  const match = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => {
        const found = ready.exec((output = (output + text).slice(-10_000)));
        if (found) resolve(found);
      });
    child.on('error', reject);
    child.on('close', () => reject(new Error(`${program} ended:\n${output}`)));
  });
  const stop = (signal = 'SIGTERM') => (child.kill(signal), exited);
  return { pid: child.pid, match, stop, output: () => output };
}

/** What `gamestate-rtp serve` prints. It captures the room's URL. */
export const SERVING = /joinRoom\('(.+)'\)/;
