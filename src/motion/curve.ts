// Between two states each number follows a parabola: the straight line, plus bend × s × (s − 1).
//
// The states on either side each suggest a bend, and the gentlest is taken, or none if they disagree.
// That is the "minmod" limiter of fluid dynamics: a smooth path is followed closely, and a corner or
// a stop does not bend the straight stretches beside it.

import { difference, share } from './blend.js';
import { bitOf, countOf } from './sample.js';
import type { Track } from './track.js';

/** The steps of one field, from three before the one that is being drawn to the one after it. */
const steps = [[0.5], [0.5], [0.5], [0.5], [0.5]];
const OWN = 3;

/** Bends a field that has been blended into `value`, at `share` of the way to the state at `index`. */
export function addBend(track: Track, index: number, at: number, value: number[]): void {
  const part = share.value;
  const to = track.samples[index]!;
  if (track.curveEnd !== to) {
    track.curveEnd = to;
    for (let each = 0; each < track.fields.length; each++) findBends(track, index, each);
  }
  const start = to.starts[at]!;
  for (let i = countOf(to, at) - 1; i >= 0; i--)
    value[i]! += track.bends[start + i]! * part * (part - 1);
}

/** Writes a field's speed on the way to the state at `index`. Returns false if that is not known. */
function findSpeed({ samples, fields }: Track, index: number, at: number, out: number[]): boolean {
  if (index < 1 || index >= samples.length) return false;
  const [from, to] = [samples[index - 1]!, samples[index]!];
  const count = countOf(to, at);
  if (!to.flowing || to.drawnAt <= from.drawnAt || countOf(from, at) !== count) return false;
  difference(
    fields[at]!.space,
    count,
    from.numbers,
    from.starts[at]!,
    to.numbers,
    to.starts[at]!,
    out,
  );
  for (let i = 0; i < count; i++) out[i]! /= to.drawnAt - from.drawnAt;
  return true;
}

function findBends(track: Track, index: number, at: number): void {
  const { samples, bends } = track;
  const { space, isRate, rateAt } = track.fields[at]!;
  const [from, to] = [samples[index - 1]!, samples[index]!];
  const [start, count] = [to.starts[at]!, countOf(to, at)];
  for (let i = 0; i < count; i++) bends[start + i] = 0;
  const mayBend = to.changes & bitOf(at) && !isRate && (space === 'linear' || space === 'angle');
  if (!mayBend || !findSpeed(track, index, at, steps[OWN]!)) return;

  const isGiven = track.hasGivenRate(at);
  const seesNext = !isGiven && to.seesNext && findSpeed(track, index + 1, at, steps[OWN + 1]!);
  // With no sight of what follows, it takes one more state before to tell a curve from a corner.
  const first = seesNext ? OWN - 1 : 0;
  const last = seesNext ? OWN + 1 : OWN;
  for (let step = OWN - 1; !isGiven && step >= first; step--)
    if (!findSpeed(track, index + step - OWN, at, steps[step]!)) return;

  const span = to.drawnAt - from.drawnAt;
  for (let i = 0; i < count; i++) {
    const speed = steps[OWN]![i]!;
    let least = Infinity;
    let most = -Infinity;
    let before = steps[OWN - 1]![i]!;
    let after = seesNext ? steps[OWN + 1]![i]! : before;
    if (isGiven) {
      before = from.numbers[from.starts[rateAt]! + i]! / 1000;
      after = to.numbers[to.starts[rateAt]! + i]! / 1000;
      least = Math.min(speed - before, after - speed) / span;
      most = Math.max(speed - before, after - speed) / span;
    }
    for (let step = first; !isGiven && step < last; step++) {
      const middle = index + step - OWN;
      const time = samples[middle + 1]!.drawnAt - samples[middle - 1]!.drawnAt;
      const curvature = (steps[step + 1]![i]! - steps[step]![i]!) / time;
      least = Math.min(least, curvature);
      most = Math.max(most, curvature);
    }
    const bend = (Math.max(0, least) + Math.min(0, most)) * span;
    // A number stays between its two values, unless it is seen to turn round between them.
    const limit = before * after < 0 ? Infinity : Math.abs(speed);
    bends[start + i] = Math.max(-limit, Math.min(limit, bend)) * span;
  }
}
