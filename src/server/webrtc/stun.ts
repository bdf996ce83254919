// A STUN message (RFC 8489, section 5) is a header of 20 bytes, and attributes padded to four:
//
//   type (2) | length (2) | magic cookie (4) | transaction (12) | { type (2) | length (2) | value }

import { createHmac, timingSafeEqual } from 'node:crypto';

const HEADER_BYTES = 20;
const BINDING_REQUEST = 0x0001;
const MESSAGE_INTEGRITY = 0x0008;
const INTEGRITY_BYTES = 20;
const ICE_CONTROLLED = 0x8029;
const TIEBREAKER_BYTES = 8;

/**
 * Takes an ICE check that is signed with `password`, and returns it with a tiebreaker that is not 0.
 * Nothing for any other datagram. The fingerprint, which is optional, is left off.
 */
export function mendIceCheck(datagram: Buffer, password: string): Buffer | undefined {
  if (datagram.length < HEADER_BYTES || datagram.readUInt16BE(0) !== BINDING_REQUEST)
    return undefined;
  let tiebreakerAt: number | undefined;
  for (let at = HEADER_BYTES; at + 4 + INTEGRITY_BYTES <= datagram.length;) {
    const [type, length] = [datagram.readUInt16BE(at), datagram.readUInt16BE(at + 2)];
    if (type === ICE_CONTROLLED && length === TIEBREAKER_BYTES) tiebreakerAt = at + 4;
    if (type === MESSAGE_INTEGRITY) {
      const check = Buffer.from(datagram.subarray(0, at + 4 + INTEGRITY_BYTES));
      const sign = (): Buffer =>
        createHmac('sha1', password).update(check.subarray(0, at)).digest();
      check.writeUInt16BE(check.length - HEADER_BYTES, 2);
      if (!timingSafeEqual(sign(), check.subarray(at + 4))) return undefined;
      if (tiebreakerAt) check[tiebreakerAt + TIEBREAKER_BYTES - 1]! |= 1;
      sign().copy(check, at + 4);
      return check;
    }
    at += 4 + 4 * Math.ceil(length / 4);
  }
  return undefined;
}
