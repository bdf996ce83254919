// One server, in a process of its own. It answers each message with the times of its ticks and its memory.

import { sharedTime } from './scene.js';
import { loadSystem } from './systems.js';

const settings = JSON.parse(process.argv[2]);
const { serve } = await loadSystem(settings.system);
const tickTimes = [];
await serve(() => tickTimes.push(sharedTime()) - 1, settings);
process.on('message', () => {
  globalThis.gc();
  const { rss, heapUsed, arrayBuffers } = process.memoryUsage();
  process.send({ tickTimes, rss, heap: heapUsed + arrayBuffers });
});
process.on('disconnect', () => process.exit());
process.send('listening');
