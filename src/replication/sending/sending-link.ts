import type { LinkCounters } from '../link-stats.js';
import type { FeedbackSource } from '../wire/feedback.js';
import type { Group } from './update-queue.js';

/** What the code that feeds a link's streams needs of each. */
export interface StreamQueue {
  enqueueChange(change: Group, now: number): void;
  /** Whether it has sent, or is to send, a state or a removal with this key. */
  has(key: string): boolean;
  /** The keys whose newest state or removal is not acknowledged. Nothing where no one acknowledges. */
  unacknowledgedKeys(): string[] | undefined;
}

/** The sending half of a `connect` or an `attach`. */
export interface SendingLink<Stream extends StreamQueue = StreamQueue> {
  readonly id: number;
  readonly twoWay: boolean;
  readonly maxBitrate: number;
  readonly sendStreams: Set<Stream>;
  /** What comes back. On a two-way link, that says whom it reaches. */
  readonly receiveStreams: Iterable<{ owner: { key: string } }>;
  /** The app has given it an interest, whether or not that hides anything now. */
  readonly hasInterest: boolean;
  /** The SFU passes on nothing of ours now, whatever it once did. */
  readonly isViewer: boolean;
  /**
   * Its peer must not learn even the ids of what is hidden from it, so it is told of no removal but
   * those of objects that it was sent. The inventory does the rest.
   */
  readonly isConfidential: boolean;
  /** No update is repeated sooner than this without word that it was lost. */
  readonly leastRepeatGapMs: number;
  /** How long feedback waits for a packet to ride on. */
  readonly feedbackDelayMs: number;
  /** How long a busy sender has lately kept packets waiting itself. That is no queue in the network. */
  readonly ownLagMs: number;
  /** The room's WebSocket, if the link can fall back to it. While it is taken, it sets the pace. */
  readonly socket?: { readonly isTaken: boolean; readyAt(now: number): number };
  readonly feedback: FeedbackSource;
  readonly counters: LinkCounters;
}
