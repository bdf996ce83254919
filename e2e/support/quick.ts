/** The browser tests of `npm test`: one file for each main feature. `npm run test:browser` runs the others. */
export const QUICK_FILES = ['room', 'messages', 'world', 'deltas', 'server-game'].map(
  (name) => `e2e/${name}.spec.ts`,
);
