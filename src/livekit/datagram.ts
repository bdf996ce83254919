// A lossy data packet that takes two datagrams is lost if either is. These keep ours to one, as the
// server forwards it: with the sender's identity and each destination twice, for older clients.

/** What SCTP leaves of the 1,191 bytes that Chromium and LiveKit's server put in a datagram. */
const MESSAGE_BYTES = 1160;
/** Our flags and topic, the sender's sid, protobuf's tags and lengths, and end-to-end encryption. */
const FIXED_BYTES = 100;
/** A packet leaves room for one destination with an identity as long as a UUID. */
const ONE_DESTINATION_BYTES = 2 * (36 + 3);
/** An identity that would leave less than this is not made room for. */
const LEAST_ROOM = 500;
/** In place of more copies than this, a packet goes to everyone. */
const MAX_COPIES = 4;

const encoder = new TextEncoder();

function bytesOf(identity: string): number {
  return 2 * (encoder.encode(identity).length + 3);
}

/** The longest packet of ours that this participant can send. */
export function packetRoomOf(sender: string): number {
  const room = MESSAGE_BYTES - FIXED_BYTES - bytesOf(sender) - ONE_DESTINATION_BYTES;
  return Math.max(LEAST_ROOM, room);
}

/** The destinations of each copy of a packet. Nothing if it should go to everyone instead. */
export function splitDestinations(
  identities: string[],
  sender: string,
  packetBytes: number,
): string[][] | undefined {
  const room = MESSAGE_BYTES - FIXED_BYTES - bytesOf(sender) - packetBytes;
  const copies: string[][] = [];
  let left = 0;
  for (const identity of identities) {
    const bytes = bytesOf(identity);
    if (bytes > room) return undefined;
    if (bytes > left) {
      if (copies.push([]) > MAX_COPIES) return undefined;
      left = room;
    }
    copies.at(-1)!.push(identity);
    left -= bytes;
  }
  return copies;
}
