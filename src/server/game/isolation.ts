// An exception in a timer or a promise of one room's code would end the process, and every other room
// with it. So Node tracks which room started each of them, and such an exception goes to that room.

import { AsyncLocalStorage } from 'node:async_hooks';

type Report = (cause: unknown) => void;

const owners = new AsyncLocalStorage<Report | undefined>();
let serverCount = 0;

function handleUncaught(error: unknown): void {
  const report = owners.getStore();
  if (report) return report(error);
  if (process.listenerCount('uncaughtException') > 1) return;
  // It is not a room's, and no one else is listening, so it ends the process as it would have.
  process.off('uncaughtException', handleUncaught);
  process.nextTick(() => {
    throw error;
  });
}

/** For as long as a server runs games. Returns a function that stops that. */
export function isolateRooms(): () => void {
  if (serverCount++ === 0) process.on('uncaughtException', handleUncaught);
  return () => void (--serverCount || process.off('uncaughtException', handleUncaught));
}

/** `report` hears what `action` throws, now or in anything that it starts. */
export function runIsolated(report: Report, action: () => void): void {
  try {
    owners.run(report, action);
  } catch (cause) {
    report(cause);
  }
}
