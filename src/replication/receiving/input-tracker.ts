// The chain of inputs that `wire/inputs.ts` draws, from the receiver's side. What has arrived makes
// runs, with gaps between them:
//
//   revision   0 ─────── 40        55 ─────────────── 90
//              anchored            anchored at a checkpoint whose digest is ours
//              by being first      └─ from ... until ─┘
//
// In a run no input is missing. From its anchor on we also know every object's state, so those
// ticks are exact. A gap is asked for until it is filled, when its two runs become one.

import type { InputCoverage } from '../events.js';
import type { ReplayRequest } from '../wire/feedback.js';
import type { Checkpoint } from '../wire/inputs.js';
import type { Stamp } from '../wire/records.js';

/** After an outage, each object's newest inputs make runs of their own. */
const MAX_RUNS = 1024;
const MAX_SPANS = 16;
/** A gap is first left to the history that the next packets bring. */
const FIRST_ASK_MS = 40;
const ASK_GAP_MS = 100;
/** A gap that has not shrunk for so long is given up. The start of a long game is always one. */
const PATIENCE_MS = { start: 1500, later: 5000 };

interface Run {
  /** We have every input above the first revision, and up to the second. */
  after: number;
  upTo: number;
  /** The time of its anchor. */
  from?: number;
  /** The time of the newest tick mark that follows one of its inputs. */
  until: number;
  /** When the gap before it was opened, or last shrank. */
  gapSince: number;
}

/** Keeps account of which of one peer's inputs we have. */
export class InputTracker {
  /** In order, with a gap after each but the last. */
  #runs: Run[] = [{ after: 0, upTo: 0, from: -Infinity, until: -Infinity, gapSince: 0 }];
  #markedUntil?: number;
  #askedAt = -Infinity;
  /** The stream that last brought a checkpoint, and so can be asked. */
  stream?: object;

  /** Notes an input that names the one before it. Returns false if we had it. */
  add({ previousInput, revision }: Stamp, now: number): boolean {
    if (this.#runs.some(({ after, upTo }) => after < revision && revision <= upTo)) return false;
    this.#cover(previousInput!, revision, now);
    return true;
  }

  /** `ourDigest` is of the inputs that we held as of the mark. */
  noteMark(
    { time }: Stamp,
    checkpoint: Checkpoint | undefined,
    ourDigest: number,
    now: number,
  ): void {
    this.#markedUntil = Math.max(time, this.#markedUntil ?? time);
    if (!checkpoint) return;
    const run = this.#cover(checkpoint.lastInput, checkpoint.lastInput, now);
    run.until = Math.max(run.until, time);
    if (checkpoint.digest === ourDigest) run.from = Math.min(time, run.from ?? time);
  }

  /** Nothing until the peer has sent a checkpoint. */
  coverage(now: number): Omit<InputCoverage, 'kind' | 'peer'> | undefined {
    if (this.#markedUntil === undefined) return undefined;
    const runs = this.#runs;
    // Past a gap that is given up, nothing can be known before the next anchor.
    const afterLostGap = runs.findLastIndex((_, index) => index > 0 && this.#isGivenUp(index, now));
    const anchor = runs.slice(Math.max(0, afterLostGap)).find(({ from }) => from !== undefined);
    return {
      spans: runs
        .filter(({ from }) => from !== undefined)
        .slice(-MAX_SPANS)
        .map(({ from, until }) => [from!, until]),
      finalBefore: anchor?.from ?? -Infinity,
      markedUntil: this.#markedUntil,
    };
  }

  /** When `takeRequest` is next worth calling. */
  requestDue(now: number): number {
    const gap = this.#firstOpenGap(now);
    return gap < 0
      ? Infinity
      : Math.max(this.#runs[gap]!.gapSince + FIRST_ASK_MS, this.#askedAt + ASK_GAP_MS);
  }

  isAsking(now: number): boolean {
    return now - this.#askedAt < PATIENCE_MS.later;
  }

  /** Asks for the first gap and all after it at once, since there can be many small ones. */
  takeRequest(now: number): Pick<ReplayRequest, 'after' | 'upTo'> {
    const gap = this.#firstOpenGap(now);
    this.#askedAt = now;
    return { after: this.#runs[gap - 1]!.upTo, upTo: this.#runs.at(-1)!.after };
  }

  /** The index of the run after it, or -1. */
  #firstOpenGap(now: number): number {
    return this.#runs.findIndex((_, index) => index > 0 && !this.#isGivenUp(index, now));
  }

  #isGivenUp(index: number, now: number): boolean {
    const { upTo, until } = this.#runs[index - 1]!;
    const isStart = upTo === 0 && until === -Infinity;
    return now - this.#runs[index]!.gapSince > PATIENCE_MS[isStart ? 'start' : 'later'];
  }

  /** Adds a stretch of the chain, joins it with the runs that it touches, and returns the result. */
  #cover(after: number, upTo: number, now: number): Run {
    const runs = this.#runs;
    let start = runs.findIndex((run) => run.upTo >= after);
    if (start < 0) start = runs.length;
    let end = start;
    const joined: Run = {
      after: Math.max(0, after),
      upTo: Math.max(0, upTo),
      until: -Infinity,
      gapSince: now,
    };
    for (let run; (run = runs[end]) && run.after <= joined.upTo; end++) {
      if (run.after <= joined.after)
        Object.assign(joined, { after: run.after, gapSince: run.gapSince });
      joined.upTo = Math.max(joined.upTo, run.upTo);
      joined.until = Math.max(joined.until, run.until);
      joined.from ??= run.from;
    }
    if (runs[end] && joined.upTo > (runs[end - 1]?.upTo ?? 0)) runs[end]!.gapSince = now;
    runs.splice(start, end - start, joined);
    if (runs.length > MAX_RUNS) runs.shift();
    return joined;
  }
}
