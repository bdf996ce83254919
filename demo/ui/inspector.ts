import { ByteReader, decodeOne } from 'gamestate-rtp/codec';
import { TYPES } from '../game/objects.js';
import { element } from './dom.js';

/** The SDK's own records, which `decodeOne` gives as unknown objects, by the low byte of their tags. */
const RECORDS = [
  ...'stamp removal refinement teleport goodbye request report fragment progress capture'.split(
    ' ',
  ),
  ...new Array<undefined>(6),
  ...['ack', 'nack', 'inventory', 'checkpoint', 'replay request', 'replay'],
  ...['parcel', 'receipt', 'rebirth', 'deltas', 'patch', 'rest'],
];
const FIRST_RECORD_TAG = 0x1fff00;
const CARRIER_FLAG = 0x40;

/** A row for each part of a packet, with its bytes beside its fields. */
export function inspect({ header, payload }: Record<'header' | 'payload', Uint8Array>): Node[] {
  const reader = new ByteReader(header.subarray(4));
  const rows = [
    row('Header', header, {
      version: reader.u8(),
      frame: reader.u8() & CARRIER_FLAG ? 'silent carrier' : 'voice',
      stream: reader.u8(),
      instance: reader.u32(),
      sequence: reader.u16(),
      timeMs: reader.u32() / 10,
    }),
  ];
  for (let offset = 0; offset < payload.length;) {
    const { object, nextOffset } = decodeOne(payload, offset, { types: TYPES });
    const bytes = payload.subarray(offset, nextOffset);
    const { type, ...fields } = object;
    const record = object.type === 'Unknown' && RECORDS[Number(object.tag) - FIRST_RECORD_TAG];
    rows.push(record ? row(`SDK ${record}`, bytes, {}) : row(type, bytes, fields));
    offset = nextOffset;
  }
  return rows;
}

function row(title: string, bytes: Uint8Array, fields: object): HTMLElement {
  const hex = [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join(' ');
  const lines = Object.entries(fields).map(([name, value]) =>
    element('div', '', element('span', 'dim', `${name} `), format(value)),
  );
  return element(
    'li',
    '',
    element('h3', '', title, element('span', 'dim', ` ${bytes.length} bytes`)),
    element('code', 'bytes', hex),
    element('code', 'fields', ...lines),
  );
}

function format(value: unknown): string {
  if (typeof value === 'number') return String(Number(value.toFixed(2)));
  if (typeof value !== 'object' || !value) return String(value);
  const parts = Object.values(value);
  return parts.length > 4 ? `${parts.length} numbers` : parts.map(format).join(', ');
}
