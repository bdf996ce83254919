// Takes a packet apart. docs/internals/packets.md has the layout.

import { ByteReader, decodeOne, encode, type TypeDefinition } from 'gamestate-rtp/codec';

export interface Part {
  title: string;
  bytes: Uint8Array;
  fields: object;
}

const CARRIER_FLAG = 0x40;
/** A shared object goes under its type's tag plus this. */
const SHARED_TAGS = 0x7ee00000;
/** The SDK's own records have the 256 tags from here. */
const RECORD_TAGS = 0x1fff00;
/** Their names, in runs, by the low byte of the first one's tag. */
const RECORD_RUNS = {
  0x00: 'stamp, removal, refinement, teleport, goodbye, request, report, fragment, progress, capture',
  0x10: 'ack, nack, inventory, checkpoint, replay request, replay, message, receipt, rebirth',
  0x19: 'deltas, patch, rest, types hash',
  0x90: 'member, ownership, ownership request, refusal',
  0xb0: 'types',
};
const RECORDS = new Map(
  Object.entries(RECORD_RUNS).flatMap(([first, names]) =>
    names.split(', ').map((name, index) => [RECORD_TAGS + Number(first) + index, name] as const),
  ),
);

/** The parts of what `link.capturePacket()` gives. */
export function partsOf(
  { header, payload }: Record<'header' | 'payload', Uint8Array>,
  types: readonly TypeDefinition[],
): Part[] {
  const reader = new ByteReader(header.subarray(4));
  const fields = {
    version: reader.u8(),
    frame: reader.u8() & CARRIER_FLAG ? 'silent carrier' : 'voice',
    stream: reader.u8(),
    instance: reader.u32(),
    sequence: reader.u16(),
    timeMs: reader.u32() / 10,
  };
  const parts: Part[] = [{ title: 'Header', bytes: header, fields }];
  for (let offset = 0; offset < payload.length;) {
    const { nextOffset } = decodeOne(payload, offset, { types });
    const bytes = payload.subarray(offset, nextOffset);
    parts.push({ bytes, ...read(bytes, types) });
    offset = nextOffset;
  }
  return parts;
}

function read(bytes: Uint8Array, types: readonly TypeDefinition[]): Omit<Part, 'bytes'> {
  const { type, ...fields } = decodeOne(bytes, 0, { types }).object;
  if (type !== 'Unknown') return { title: type, fields };
  const { tag, data } = fields as { tag: number; data: Uint8Array };
  if (tag > SHARED_TAGS && tag < SHARED_TAGS + RECORD_TAGS) {
    const own = read(encode({ type: 'Unknown', tag: Number(tag) - SHARED_TAGS, data }), types);
    return { ...own, title: `${own.title} (shared)` };
  }
  const record = RECORDS.get(tag);
  return { title: record ? `SDK ${record}` : `Tag 0x${tag.toString(16)}`, fields: {} };
}
