/** An integer of up to 64 bits: a `number` while that is exact, else a `bigint`. */
export type Integer = number | bigint;

/** The one form of an integer, so that equal values are equal keys. */
export function narrow(value: Integer): Integer {
  const asNumber = Number(value);
  return Number.isSafeInteger(asNumber) ? asNumber + 0 : value;
}

export function fitsInteger(value: unknown, bits: number, signed: boolean): value is Integer {
  if (!Number.isSafeInteger(value) && (typeof value !== 'bigint' || bits < 64)) return false;
  const end = (bits === 64 ? 2 ** 64 : bits === 32 ? 2 ** 32 : 1 << bits) / (signed ? 2 : 1);
  return (value as Integer) < end && (value as Integer) >= (signed ? -end : 0);
}

export function describeInteger(bits: number, signed: boolean): string {
  const range = `${signed ? 'a signed' : 'an unsigned'} ${bits}-bit integer`;
  return bits === 64 ? `${range} (a bigint past 2^53 - 1)` : range;
}

/** The size of the VarUInt or VarInt that starts with this byte, or 0 if none does. */
export function varSize(first: number): number {
  if (first < 0xe0) return first < 0x80 ? 1 : first < 0xc0 ? 2 : 3;
  return first === 0xe1 ? 5 : first === 0xe2 ? 9 : 0;
}

/** The size of the VarUInt or VarInt that holds this value. */
export function sizeOfVariable(value: Integer, signed: boolean): number {
  const number = Number(value);
  const span = signed ? 2 * (number < 0 ? -number - 1 : number) : number;
  return span < 2 ** 7 ? 1 : span < 2 ** 14 ? 2 : span < 2 ** 21 ? 3 : span < 2 ** 32 ? 5 : 9;
}

/** The VarUInt or VarInt at `at`, whose `size` bytes are all there. */
export function variableAt(bytes: Uint8Array, at: number, size: number, signed: boolean): Integer {
  if (size > 5) return integer64At(bytes, at + 1, signed);
  let bits = 0;
  for (let index = at; index < at + size; index++) bits = (bits << 8) | bytes[index]!;
  const unused = size === 5 ? 0 : 32 - 7 * size;
  return signed ? (bits << unused) >> unused : (bits << unused) >>> unused;
}

export function integer64At(bytes: Uint8Array, at: number, signed: boolean): Integer {
  let bits = 0n;
  for (let index = at; index < at + 8; index++) bits = (bits << 8n) | BigInt(bytes[index]!);
  return narrow(signed ? BigInt.asIntN(64, bits) : bits);
}
