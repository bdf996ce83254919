// The worker's source is over half of the SDK, so it stands alone, where a bundler can leave it out.
// It must import nothing else. `joinRoom` loads it with `import()`, often from a top-level `await`,
// and a chunk that imported from the app's waiting entry chunk would never finish loading.

import InlineWorker from '../../worker/main.ts?worker&inline';

export const BuiltInWorker = InlineWorker;
