import { ByteReader, ByteWriter } from '../../codec/index.js';
import { readFeedback, writeFeedback } from '../wire/feedback.js';
import { HEADER_BYTES } from '../wire/packet.js';

/** The packet with each record of feedback replaced by what `change` makes of it: one, or a list. */
export function forge(packet, change) {
  const reader = new ByteReader(packet.subarray(HEADER_BYTES));
  const writer = new ByteWriter().bytes(packet.subarray(0, HEADER_BYTES));
  while (reader.remaining) {
    const [tag, body] = [reader.varuint(), reader.blob()];
    const feedback = readFeedback(tag, new ByteReader(body));
    if (feedback) for (const each of [change(feedback)].flat()) writeFeedback(writer, each);
    else writer.varuint(tag).blob(body);
  }
  return writer.toBytes();
}

/** The feedback in a packet. */
export function feedbackIn(packet) {
  const found = [];
  forge(packet, (feedback) => (found.push(feedback), feedback));
  return found;
}
