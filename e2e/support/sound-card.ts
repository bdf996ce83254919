import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { startProgram } from './programs.js';

/** A PulseAudio server that plays into nothing. Without a device, Firefox never starts an `AudioContext`. */
export async function startSoundCard() {
  const folder = await mkdtemp(`${tmpdir()}/pulse-`);
  const modules = [
    'module-null-sink',
    `module-native-protocol-unix auth-anonymous=1 socket=${folder}/socket`,
  ];
  const flags = [
    '-n',
    '--exit-idle-time=-1',
    '--disable-shm',
    '--log-level=info',
    '--use-pid-file=no',
  ];
  const command = ['pulseaudio', ...flags, ...modules.map((each) => `--load=${each}`)];
  const env = { ...process.env, HOME: folder, XDG_RUNTIME_DIR: folder };
  const server = await startProgram(command, /Daemon startup complete/, { env });
  return {
    env: { PULSE_SERVER: `unix:${folder}/socket` },
    stop: () => server.stop('SIGKILL').then(() => rm(folder, { recursive: true })),
  };
}
