// All that the other layers may use. It starts at `Replica`, which a `Loop` drives.

export type * from './events.js';
export { ADVANCE_MS, Loop, pauseIn } from './loop.js';
export { Replica, type ReplicaSettings, type Track } from './replica.js';
export type { ReplicaLink } from './link.js';
export type { DropCounts, LinkStats } from './link-stats.js';
export type { Messaging } from './messaging.js';
export type { OutgoingMessage } from './sending/message-outbox.js';
export type { SendStream } from './sending/send-stream.js';
export { RecordTag, type Goodbye } from './wire/records.js';
export { HEADER_BYTES, isPacket, peekHeader } from './wire/packet.js';
export { asReceived } from './as-received.js';
export { PacketExpander } from './receiving/packet-expander.js';

// Where RTP cannot go.
export { Fallback, isStatus, type Transport } from './fallback.js';
export {
  FRAME_HEADER_BYTES,
  MAX_FRAME_BYTES,
  SocketPath,
  type SocketSettings,
  type SocketStatus,
} from './socket-path.js';

// For a server.
export type { Audience, Visibility } from './sending/audience.js';
export { FanOut } from './sending/fan-out.js';
export { firstDifferingPart, TypeList, type Part } from './wire/type-list.js';

// For the draft's own payload.
export { BareReceiver } from './bare-receiver.js';
export { BareSender, type BareSettings } from './bare-sender.js';
