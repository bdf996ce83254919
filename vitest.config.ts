import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{src,worker,demo,bench,fuzz}/**/*.test.ts'],
    globalSetup: 'e2e/support/released.ts',
    typecheck: {
      enabled: true,
      include: ['src/**/*.test-d.ts'],
      tsconfig: 'tsconfig.type-tests.json',
    },
    maxWorkers: '100%',
    // The simulations are long loops, and share the machine with each other.
    testTimeout: 120_000,
  },
});
