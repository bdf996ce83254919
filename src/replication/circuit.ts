import type { ByteWriter } from '../codec/byte-writer.js';
import { RecordTag, writeProgress, writeRecord, writeReport, type Progress } from './records.js';
import type { Route } from './route.js';

/** However many peers there are, feedback leaves at most this often, about one of them at a time. */
const FEEDBACK_GAP_MS = 100;
/** Half the gap and no waiting, while a queue is building: each moment makes it longer. */
const ALARMING_QUEUE_MS = 30;
/** A report waits this long for a packet to ride on. */
const RIDE_MS = 30;
const REQUEST_SENDS = 4;
export const REQUEST_GAP_MS = 1000;
/** A report and a request. */
export const FEEDBACK_BYTES = 48;

/**
 * The feedback owed to the peers that one set of lanes reaches. A two-way link has its own. All
 * one-way links share one, since what came down one leg of an SFU is answered up the other.
 */
export class Circuit {
  readonly routes = new Set<Route>();
  readonly #progress = new Map<string, Progress>();
  /** The instance to ask for full state, or 0 for all. */
  #wanted = 0;
  #requestsLeft = 0;
  #requestDue = -Infinity;
  #sentAt = -Infinity;

  requestFullState(instance: number): void {
    this.#wanted = this.#requestsLeft && this.#wanted !== instance ? 0 : instance;
    this.#requestsLeft ||= REQUEST_SENDS;
  }

  /** A newer word on a transfer replaces the older. */
  noteProgress(progress: Progress): void {
    const key = `${progress.instance}:${progress.lane}:${progress.transfer}`;
    if (this.#progress.size < 256) this.#progress.set(key, progress);
  }

  /** When feedback is worth a packet of its own. */
  get due(): number {
    if (this.#alarmed) return this.#sentAt + FEEDBACK_GAP_MS / 2;
    const earliest = this.#sentAt + FEEDBACK_GAP_MS;
    if (this.#requestsLeft && this.#requestDue <= earliest) return earliest;
    if (this.#progress.size) return earliest + RIDE_MS;
    for (const route of this.routes) if (route.reportDue < Infinity) return earliest + RIDE_MS;
    return this.#requestsLeft ? this.#requestDue : Infinity;
  }

  get #alarmed(): boolean {
    const route = this.routes.size === 1 && this.routes.values().next().value;
    if (!route || route.reportDue === Infinity) return false;
    return route.queueMs - route.jitterMs > ALARMING_QUEUE_MS;
  }

  write(writer: ByteWriter, end: number, now: number): void {
    const gap = this.#alarmed ? FEEDBACK_GAP_MS / 2 : FEEDBACK_GAP_MS;
    if (now < this.#sentAt + gap || end - writer.at < FEEDBACK_BYTES) return;
    const start = writer.at;
    if (this.#requestsLeft && now >= this.#requestDue) {
      writeRecord(writer, RecordTag.request, () => writer.u32(this.#wanted));
      if (--this.#requestsLeft === 0) this.#requestDue = now + REQUEST_GAP_MS;
    }

    let next: Route | undefined;
    for (const route of this.routes) {
      if (route.reportWelcome <= (next?.reportWelcome ?? now)) next = route;
    }
    if (next) writeReport(writer, next.report(now));

    for (const [key, progress] of this.#progress) {
      if (writer.at + progress.received.length + 20 > Math.min(end, start + 400)) break;
      writeProgress(writer, progress);
      this.#progress.delete(key);
    }
    if (writer.at > start) this.#sentAt = now;
  }
}
