import { defineConfig } from 'vitest/config';

/** The longest of the seeded simulations. `npm test` leaves them to `npm run test:simulations`. */
const LONG_SIMULATIONS = [
  'src/replication/{acknowledgement,bandwidth,convergence,deltas,histories,sfu,socket-path}.test.ts',
  'src/session/{lockstep,messages,outages,precision,tick-collector}.test.ts',
  'src/world/{absence,histories,shared-world,updates}.test.ts',
  'src/prediction/{large-steps,rewind}.test.ts',
  'src/simulation/{football,inputs,rapier,snapshots}.test.ts',
  'bench/motion.test.ts',
  'examples/shooter/game.test.ts',
];

/** These start real servers, and Redis. `npm run test:servers` runs them. */
const SERVERS = [
  'src/server/{finding/finding,cluster/cluster,store/stores,metrics}.test.ts',
  'src/{node,react}/*.test.ts',
  'e2e/cluster/*.test.ts',
];

export default defineConfig({
  test: {
    globalSetup: 'e2e/support/released.ts',
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'units',
          include: ['{src,worker,demo,bench,fuzz,scripts}/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...LONG_SIMULATIONS, ...SERVERS],
          typecheck: {
            enabled: true,
            include: ['src/**/*.test-d.ts'],
            tsconfig: 'tsconfig.type-tests.json',
          },
          // Some are long loops, and share the machine with each other.
          testTimeout: 120_000,
        },
      },
      { test: { name: 'servers', include: SERVERS, testTimeout: 120_000 } },
      // CI runs these at the lowest priority, beside other tests.
      {
        // For the examples' rules.
        resolve: {
          alias: {
            'gamestate-rtp/testing': '/src/test-room',
            'gamestate-rtp/adapters': '/src/adapters',
            'gamestate-rtp': '/src/slim',
          },
        },
        test: { name: 'simulations', include: LONG_SIMULATIONS, testTimeout: 1_200_000 },
      },
    ],
  },
});
