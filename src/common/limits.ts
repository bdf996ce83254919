import { GameStateError } from '../codec/error.js';

/** Leaves room under 1,200 bytes for Opus framing, RTP and its extensions, SRTP, UDP and IPv4. */
export const MAX_PACKET_BYTES = 1100;
/** What the layers below add to a packet, as counted against a link's cap. */
export const PACKET_OVERHEAD_BYTES = 80;
/** Objects that encode to this much or less share a packet, with room for our header and records. */
export const MAX_GROUP_BYTES = 1050;
export const MAX_OBJECT_BYTES = 500_000;
/** An object of the largest size, with its time and records. */
export const MAX_PAYLOAD_BYTES = MAX_OBJECT_BYTES + 1024;
/** Of a player's shared object, which a server passes on to the others. */
export const MAX_RELAYED_BYTES = 64_000;
export const MAX_HISTORY = 32;
export const MAX_PRIORITY = 100;
/** Encoded: 256 KiB of data, and room for fields beside it. */
export const MAX_MESSAGE_BYTES = 264_000;

// What one peer can make us hold.
export const MAX_OBJECTS = 16_384;
export const MAX_STATE_BYTES = 32_000_000;
export const MAX_TOMBSTONES = 65_536;
export const MAX_PARENT_DEPTH = 32;
export const MAX_REASSEMBLIES = 64;
export const MAX_REASSEMBLY_BYTES = 16_000_000;
export const MAX_INSTANCES_PER_10_S = 16;

/**
 * What is kept of a stream's states as bases for deltas, besides each object's newest. A sender keeps
 * well within what a receiver holds, so that a base is seldom missing.
 */
export const BASE_LIMITS = {
  /** Of one object. */
  states: 128,
  /** Of all, where each state counts for `overheadBytes` more than its length. */
  bytes: 16_000_000,
  overheadBytes: 200,
  /** A sender gives up on a base that no ack has renewed for this long. */
  usedMs: 1500,
  /** A receiver keeps them for this long after the object's last change. */
  keptMs: 4000,
  /** A receiver keeps this many from before the oldest that a delta has used, for reordered packets. */
  reorderMargin: 2,
};

/** Bits per second, for one outgoing stream. */
export const MIN_BITRATE = 32_000;
export const DEFAULT_BITRATE = 1_000_000;

/** However many peers there are, a receiver's feedback leaves at most this often. */
export const FEEDBACK_GAP_MS = 100;
/** Feedback waits this long for a packet to ride on. */
export const FEEDBACK_DELAY_MS = 30;
/** Full state is asked for, and sent, at most this often. */
export const REQUEST_GAP_MS = 1000;

/** Seven of these fit in the default timeout. */
export const KEEPALIVE_MS = 700;
/** Five are enough on a link that loses nothing, which then idles under 3 kbit/s. */
export const CLEAN_KEEPALIVE_MS = 950;
/** A link that can fall back to a socket must tell silence from rest within a second. */
export const QUICK_KEEPALIVE_MS = { clean: 200, lossy: 125 };
export const DEFAULT_TIMEOUT_MS = 5000;
/** Removals and inputs are remembered for longer than this, for a peer that was cut off and stayed. */
export const MAX_TIMEOUT_MS = 30_000;
/** A packet this far behind its sender's newest is dropped, so tombstones can expire. */
export const MAX_LATENESS_MS = 30_000;

/** A message is not taken from a packet that was this much longer on its way than usual. */
export const STALE_MS = 2000;
/** The longest that a game which closes waits for its last state and messages to arrive. */
export const LINGER_MS = 2000;

export function overLimit(what: string, limit: number): GameStateError {
  return new GameStateError('limit-exceeded', `More than ${limit} ${what}`, { expected: limit });
}

/** The most delay, and the most jitter, that `simulate` adds. */
export const MAX_SIMULATED_DELAY_MS = 10_000;
