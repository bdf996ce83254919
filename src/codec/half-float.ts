// IEEE 754 binary16. Node 20 has no DataView.getFloat16.

const STAGE = /* @__PURE__ */ new ArrayBuffer(96);
/** V8 allocates for each fraction passed to a call that it has not inlined, so they wait here. */
export const staged = /* @__PURE__ */ new Float64Array(STAGE);
const words = /* @__PURE__ */ new Int32Array(STAGE);
/** Which of a double's two words holds its exponent. */
const HIGH = /* @__PURE__ */ (() => new Uint8Array(Uint16Array.of(1).buffer)[0]!)();

/** The worth of one mantissa step, by sign and exponent. */
const STEP = /* @__PURE__ */ Float64Array.from(
  { length: 64 },
  (_, index) => (index & 32 ? -1 : 1) * 2 ** (Math.max(index & 31, 1) - 25),
);

/** Rounds to nearest, ties to even. Works from the double, as a stop at float32 rounds twice. */
export function toHalf(value: number): number {
  staged[0] = value;
  return stagedToHalf(0);
}

export function stagedToHalf(index: number): number {
  const high = words[2 * index + HIGH]!;
  const magnitude = high & 0x7fffffff;
  const sign = (high >>> 16) & 0x8000;
  if (magnitude < 0x3f100000 || magnitude >= 0x40f00000) return sign | toExtremeHalf(index);
  const low = words[2 * index + 1 - HIGH]!;
  // 1 if any lower bit is set, or a tie is to go up. A branch here would be mispredicted.
  const sticky = ((low | ((0 - low) | 0)) >>> 31) | ((magnitude >> 10) & 1);
  return sign | ((magnitude - 0x3f000000 + 0x1ff + sticky) >> 10);
}

function toExtremeHalf(index: number): number {
  const size = Math.abs(staged[index]!);
  // Adding 2^52 makes the FPU do the rounding of a subnormal.
  if (size < 1) return size * 2 ** 24 + 2 ** 52 - 2 ** 52;
  return size >= 1 ? 0x7c00 : 0x7e00;
}

export function fromHalf(bits: number): number {
  const exponent = bits & 0x7c00;
  const mantissa = bits & 0x3ff;
  if (exponent === 0x7c00) return mantissa ? NaN : STEP[bits >> 10]! * Infinity;
  return STEP[bits >> 10]! * (exponent ? mantissa | 0x400 : mantissa);
}
