import { ErrorGate } from '../common/error-gate.js';
import { FEEDBACK_DELAY_MS } from '../common/limits.js';
import { LinkCounters, type LinkStats } from './link-stats.js';
import type { FeedbackQueue } from './receiving/feedback-queue.js';
import type { ReceiveStream } from './receiving/receive-stream.js';
import type { ReceivingLink } from './receiving/remote-peer.js';
import type { SendStream } from './sending/send-stream.js';
import type { SendingLink } from './sending/sending-link.js';
import type { SocketPath } from './socket-path.js';

export interface LinkSettings {
  id: number;
  /** It joins us with one peer, both ways. Otherwise it may be one leg of an SFU. */
  twoWay: boolean;
  maxBitrate: number;
}

/** The replica's side of one `connect` or `attach`. Sending and receiving each see their own half. */
export class ReplicaLink implements SendingLink<SendStream>, ReceivingLink {
  readonly id: number;
  readonly twoWay: boolean;
  readonly maxBitrate: number;
  readonly sendStreams = new Set<SendStream>();
  readonly receiveStreams = new Set<ReceiveStream>();
  hasInterest = false;
  isInterrupted = false;
  isViewer = false;
  isConfidential = false;
  leastRepeatGapMs = 0;
  feedbackDelayMs = FEEDBACK_DELAY_MS;
  ownLagMs = 0;
  socket?: SocketPath;
  readonly counters = new LinkCounters();
  readonly errors = new ErrorGate();

  constructor(
    { id, twoWay, maxBitrate }: LinkSettings,
    readonly feedback: FeedbackQueue,
  ) {
    this.id = id;
    this.twoWay = twoWay;
    this.maxBitrate = maxBitrate;
  }

  stats(now: number): LinkStats {
    const paths = Array.from(this.receiveStreams, ({ path }) => path);
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const mean = (values: number[]): number => sum(values) / (values.length || 1);
    return {
      ...this.counters.read(now),
      loss: mean(paths.map((path) => path.loss(now))),
      jitterMs: mean(paths.map((path) => path.jitterMs)),
      allowedBitrate: sum(Array.from(this.sendStreams, ({ congestion }) => congestion.bitrate)),
    };
  }
}
