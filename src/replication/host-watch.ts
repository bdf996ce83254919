// The others replace a shared world's host when it falls silent. But a worker goes on sending while its
// page is stuck, and a machine that wakes goes on as the host of a world that has moved on. In both
// cases the worker withdraws the page's `$member`, and the page enters the world again when it can.

import type { AnyObject } from '../codec/layout.js';
import type { Emit } from './events.js';
import { MEMBER } from '../common/internal-types.js';

const PING_GAP_MS = 1000;
/** The others count from our last packet, which was a little before we stopped. */
const SHARE_OF_TIMEOUT = 0.8;

/** Notices that a page which hosts a shared world is stuck, or has been asleep. */
export class HostWatch {
  #isHost = false;
  #isAbsent = false;
  #pingedAt = -Infinity;
  #unanswered = 0;

  constructor(
    readonly timeoutMs: number,
    readonly emit: Emit,
    readonly withdraw: (now: number) => void,
  ) {}

  /** Whether an object may be published. Until the page knows that it was absent, its presence is out of date. */
  admits({ type, host, token }: AnyObject): boolean {
    if (type !== MEMBER.name) return true;
    this.#isHost = !this.#isAbsent && host === token;
    return !this.#isAbsent;
  }

  /** The page has left its world. */
  noteLeft(): void {
    this.#isHost = false;
  }

  /** The page answers each `ping` and `absence` event. */
  noteAnswer(): void {
    if (--this.#unanswered === 0) this.#isAbsent = false;
  }

  /** `pausedMs` is time for which we ourselves were not running. */
  advance(now: number, pausedMs: number): void {
    if (!this.#isHost) return;
    const waitedMs = now - this.#pingedAt;
    const absentMs = Math.max(pausedMs, this.#unanswered ? waitedMs : 0);
    if (absentMs >= SHARE_OF_TIMEOUT * this.timeoutMs) {
      [this.#isHost, this.#isAbsent] = [false, true];
      this.withdraw(now);
      this.#ask('absence', now);
    } else if (!this.#unanswered && waitedMs >= PING_GAP_MS) this.#ask('ping', now);
  }

  #ask(kind: 'ping' | 'absence', now: number): void {
    this.#unanswered++;
    this.#pingedAt = now;
    this.emit({ kind });
  }
}
