import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

/** What each folder may import, besides itself. Imports point one way. */
const LAYERS = {
  'src/codec': [],
  'src/embedding': [],
  'src/common': ['codec'],
  'src/replication': ['codec', 'common'],
  'src/motion': ['codec'],
  'src/adapters': ['codec', 'motion'],
  'src/session': ['codec', 'common', 'replication', 'motion', 'protocol'],
  'src/world': ['codec', 'common', 'replication', 'motion', 'session'],
  'src/prediction': ['codec', 'common', 'replication', 'motion', 'session'],
  'src/simulation': ['codec', 'common', 'replication', 'motion', 'session', 'prediction'],
  'src/protocol': ['codec', 'common', 'replication'],
  'src/facade': [
    'codec',
    'common',
    'replication',
    'motion',
    'session',
    'protocol',
    'worker',
    'comlink',
  ],
  'src/rtp': [
    'codec',
    'embedding',
    'common',
    'replication',
    'motion',
    'session',
    'protocol',
    'node:',
    'rtp.js',
  ],
  'src/room': ['codec', 'common', 'replication', 'protocol', 'session', 'facade'],
  'src/livekit': [
    'codec',
    'common',
    'replication',
    'protocol',
    'session',
    'facade',
    'livekit-client',
  ],
  'src/server': [
    'codec',
    'embedding',
    'common',
    'replication',
    'motion',
    'protocol',
    'session',
    'world',
    'room',
    'node:',
    'ws',
    'node-datachannel',
    'redis',
  ],
  'src/voice': ['codec', 'common', 'session', 'room', 'livekit'],
  'src/react': ['codec', 'session', 'world', 'room', 'voice', 'react'],
  'src/debug': ['codec', 'common', 'replication', 'protocol', 'session', 'facade', 'room'],
  'src/node': [
    'codec',
    'embedding',
    'common',
    'replication',
    'protocol',
    'session',
    'room',
    'server',
    'node:',
    'ws',
    'node-datachannel',
  ],
  'src/test-room': ['codec', 'common', 'protocol', 'session', 'room', 'server', 'node', 'node:'],
  'src/cli': ['codec', 'room', 'server', 'node', 'node:', 'ws'],
  'src/vite': ['codec', 'server'],
  worker: ['codec', 'embedding', 'common', 'replication', 'protocol', 'comlink'],
};
const FOLDERS = Object.keys(LAYERS).map((path) => path.replace('src/', ''));

const layerRules = Object.entries(LAYERS).map(([path, allowed]) => {
  const banned = FOLDERS.filter(
    (name) => !allowed.includes(name) && path.split('/').at(-1) !== name,
  );
  const message = `${path} may import only: ${allowed.join(', ') || 'itself'}.`;
  const patterns = [
    { regex: `^\\..*/(${banned.join('|')})/`, message },
    { regex: `^(?!${['\\.', ...allowed].join('|')})`, message },
    { regex: '/replication/(?!index\\.js$)', message: 'Import replication from its index.' },
  ];
  return {
    files: [`${path}/**/*.ts`],
    ignores: ['**/*.test{,-d}.ts', '**/testing/**'],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
});

/** Inside replication, both halves use `wire`, and none of the three knows the replica that joins them. */
const REPLICATION = { wire: 'sending|receiving', sending: 'receiving', receiving: 'sending' };

const replicationRules = Object.entries(REPLICATION).map(([folder, banned]) => {
  const { rules } = layerRules.find(({ files }) => files[0].startsWith('src/replication/'));
  const [, { patterns }] = rules['no-restricted-imports'];
  const message = `replication/${folder} may not import ${banned}, the link or the replica.`;
  const regex = `^\\.\\./((${banned})/|link\\.js|replica\\.js)`;
  return {
    files: [`src/replication/${folder}/*.ts`],
    ignores: ['**/*.test.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: [...patterns, { regex, message }] }] },
  };
});

/** The demo is sample code, so it may use only what the package exports. */
const ENTRIES = 'codec|adapters|rtp|room|livekit|debug|server|vite|worker';
const demoRules = {
  files: ['demo/**/*.ts'],
  ignores: ['**/*.test.ts'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          `^gamestate-rtp/(?!(${ENTRIES})$)`,
          // Vite's config is loaded before its aliases exist, so it names an entry's index file.
          `(^|/)src/(?!((${ENTRIES})/)?index\\.js$)`,
          '\\.\\./(worker|dist)/',
        ].map((regex) => ({ regex, message: "The demo may import only the SDK's entries." })),
      },
    ],
  },
};

export default defineConfig(
  { ignores: ['dist', '.cache', 'test-results'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: { 'no-eval': 'error', 'no-new-func': 'error', eqeqeq: 'error' },
  },
  {
    files: ['**/*.js'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['{src,worker,demo,examples,template}/**/*.{ts,tsx}'],
    ignores: ['**/*.test{,-d}.ts', '**/testing/**'],
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['src/{replication,motion,world,prediction,simulation}/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'performance', 'Date', 'setTimeout', 'setInterval'],
    },
  },
  {
    // Much of this code runs in a page, among the harness's globals.
    files: ['{e2e,bench}/**/*.js'],
    rules: { 'no-undef': 'off' },
  },
  layerRules,
  replicationRules,
  demoRules,
);
