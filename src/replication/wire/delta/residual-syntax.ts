import { Context, SIZE_CLASSES, UNSEEN } from './contexts.js';
import type { Delta } from './delta.js';
import { isRotation } from './field-map.js';
import type { RangeCoder } from './range-coder.js';

/** Sizes are counted in these parts of a bit. */
const BIT = 16;
/** What is expected of a field's first residual, and of a rotation's last part, which the others all but fix. */
const FIRST_SIZE = { free: 3 * BIT, fixed: BIT / 2 };

/** Codes the residuals of one record, each by how large it is expected to be. */
export class ResidualSyntax {
  /** By how much the present delta's residuals have been larger than their means. */
  excess = 0;

  constructor(readonly coder: RangeCoder) {}

  /** Takes one run, whose residuals start at `at`. */
  code({ map, residuals, negated }: Delta, index: number, at: number, slot: number): void {
    const { coder } = this;
    const { kind, count } = map.runs[index]!;
    const means = coder.contexts;
    // A list has one mean for all its numbers.
    const isList = count > 4;
    if (isRotation(kind))
      negated[index] = Number(coder.flag(Context.isNegated, negated[index] === 1));
    for (let i = 0; i < count; i++) {
      const part = Context.mean + 4 * slot + (isList ? 0 : i);
      const isFixed = i === 3 && isRotation(kind);
      const isFirst = means[part] === UNSEEN;
      let mean = means[part]!;
      if (isFirst) mean = isFixed ? FIRST_SIZE.fixed : i ? means[part - 1]! : FIRST_SIZE.free;
      const expected = Math.max(
        0,
        Math.min(32 * BIT, isFixed || isList ? mean : mean + this.excess),
      );
      const residual = codeResidual(
        coder,
        (expected + BIT / 2) >> 4,
        residuals[at + i]!,
        Number(isFixed),
      );
      residuals[at + i] = residual;
      const size = BIT * (32 - Math.clz32(Math.abs(residual)));
      if (!isFixed && !isFirst) this.excess += (size - mean - this.excess) >> 2;
      means[part] = isFirst ? size : mean + ((size - mean) >> 3);
    }
  }
}

/** Its size in bits, by steps up or down from the expected one; then its sign and its lower bits. */
function codeResidual(
  coder: RangeCoder,
  expected: number,
  value: number,
  contextSet: number,
): number {
  const magnitude = Math.abs(value);
  const wanted = 32 - Math.clz32(magnitude);
  const contexts = Context.size + 12 * (2 * Math.min(expected, SIZE_CLASSES - 1) + contextSet);
  let size = expected;
  if (size < 32 && coder.flag(contexts, wanted > size)) {
    do size++;
    while (size < 32 && coder.flag(contexts + Math.min(size - expected, 5), wanted > size));
  } else {
    while (size > 0 && coder.flag(contexts + 6 + Math.min(expected - size, 5), wanted < size))
      size--;
  }
  if (!size) return 0;
  const isNegative = coder.raw(1, Number(value < 0));
  const whole = (1 << (size - 1)) + coder.wide(size - 1, magnitude);
  return isNegative ? -whole : whole;
}
