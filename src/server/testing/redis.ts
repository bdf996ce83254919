import { freePort } from '../../../examples/servers.js';
import { startProgram } from '../../../e2e/support/programs.js';
import { createClient } from 'redis';

/** A real `redis-server` on loopback, which keeps nothing on disk. */
export async function startRedis() {
  const port = await freePort('127.0.0.1');
  const command = ['redis-server', '--bind', '127.0.0.1', '--port', `${port}`, '--save', ''];
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    start: async () => void (redis.program = await startProgram(command, /Ready to accept/)),
    stop: () => redis.program.stop('SIGKILL'),
    async send(...words) {
      const client = await createClient({ url: redis.url }).connect();
      return client.sendCommand(words).finally(() => client.destroy());
    },
  };
  await redis.start();
  return redis;
}
