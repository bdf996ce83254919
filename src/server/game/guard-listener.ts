import { isThenable } from '../../session/requests.js';
import { isOnlyLeave, SendPromise } from '../../session/send-promise.js';
import { runIsolated } from './isolation.js';
import type { Saves } from './saves.js';

export type Listener = (event: { peer?: { id: string } }) => unknown;

/** A server's listener may be async. `report` hears how its promise fails. */
export function guardListener(
  type: string,
  listener: Listener,
  report: (cause: unknown) => void,
  saves: Saves,
): Listener {
  const call: Listener = (event) => {
    const result = listener(event);
    // A message that is missed is reported as one, and is no failure of the listener.
    if (!isThenable(result) || result instanceof SendPromise) return;
    const work = Promise.resolve(result);
    // These may have been cut short before they saved, which must not pass in silence.
    if (type === 'leave' || type === 'close')
      saves.add(work.catch(report), event.peer?.id, `A '${type}' listener`);
    else work.catch((cause) => isOnlyLeave(cause) || report(cause));
  };
  return type === 'error' ? (event) => runIsolated(report, () => call(event)) : call;
}
