// An app's long-lived worker. When asked, it counts the ports and transformers that outlive a collection.

import { serveGameState } from '../../dist/in-worker.js';

const watched = { ports: [], transformers: [] };

addEventListener('rtctransform', ({ transformer }) => {
  watched.transformers.push(new WeakRef(transformer));
});
addEventListener('message', async ({ ports: [port] }) => {
  if (port) return watched.ports.push(new WeakRef(port));
  await gc({ type: 'major', execution: 'async' });
  const count = (refs) => refs.filter((ref) => ref.deref()).length;
  postMessage({ ports: count(watched.ports), transformers: count(watched.transformers) });
});
serveGameState();
