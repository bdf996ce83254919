import { TYPES } from '../game/objects.js';
import { element } from './dom.js';
import { partsOf, type Part } from './packet-parts.js';

/** A row for each part of a packet, with its bytes beside its fields. */
export function inspect(packet: Record<'header' | 'payload', Uint8Array>): Node[] {
  return partsOf(packet, TYPES).map(row);
}

function row({ title, bytes, fields }: Part): HTMLElement {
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
