import type { AnyObject } from '../codec/layout.js';
import type { EventHub } from '../session/event-hub.js';
import type { Observer } from '../session/observer.js';
import type { Checker } from './checker.js';
import type { Runner } from './runner.js';

/** What a `Simulation` gives to its role. */
export interface Parts {
  runner: Runner;
  world: unknown;
  hub: EventHub<{ type: string }>;
  checker?: Checker;
}

/** What a `Simulation` does: it rules as the host, or predicts as any other page. */
export interface Role extends Pick<Observer, 'change' | 'internalChange' | 'settle'> {
  readonly playerId?: string;
  readonly corrections: number;
  /** Runs the steps that are due, and returns the objects to draw. */
  update(readInput: () => Uint8Array, time: number): AnyObject[];
  close(): void;
}
