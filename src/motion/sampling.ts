import type { AnyObject } from '../codec/layout.js';
import { blend, share } from './blend.js';
import { unflatten } from './fields.js';
import type { Moment } from './moment.js';
import { predict } from './prediction.js';
import { bitOf, countOf } from './sample.js';
import type { Track } from './track.js';

const result = [0.5];

/** Writes an object's state at a moment into `out`. */
export function sampleTrack(track: Track, moment: Moment, out: AnyObject): void {
  const { samples, fields } = track;
  const { mode, remote } = moment;
  const guesses = mode === 'predicted' || (mode === 'delayed' && moment.aheadMs > 0);
  let heard = samples.length - 1;
  while (guesses && heard > 0 && samples[heard]!.receivedAt > moment.local) heard--;
  let index = heard;
  if (mode === 'delayed') while (index > 0 && samples[index]!.drawnAt > remote) index--;
  else if (mode === 'immediate') while (index > 0 && samples[index]!.time > remote) index--;

  const current = samples[index]!;
  const next = index < heard ? samples[index + 1]! : current;
  const leftAt = moment.isCommon ? next.commonLeftAt : next.leftAt;
  const isBetween = mode === 'delayed' && remote > leftAt && remote < next.drawnAt;
  const changes = isBetween ? next.changes : 0;
  // A way that a wait has shortened is straight.
  const bent = isBetween && leftAt === current.drawnAt ? next.bent : 0;
  const part = (remote - leftAt) / (next.drawnAt - leftAt);
  const bulge = part * (part - 1);
  if (mode !== 'immediate') {
    const { lastDrawn } = track;
    lastDrawn.from = guesses ? remote : current.time;
    lastDrawn.to = isBetween && !guesses ? next.time : lastDrawn.from;
    lastDrawn.part = isBetween ? part : 0;
    lastDrawn.way = guesses ? 'guessed' : bent ? 'bent' : 'straight';
    track.sampledAt = moment.local;
  }

  const { values, starts, numbers } = current;
  out.type = track.layout.name;
  for (let at = 0; at < fields.length; at++) {
    const { name, shape, space, isSmooth, isFlattened } = fields[at]!;
    const value = values[at];
    if (value === undefined || !isFlattened) {
      if (value !== undefined || out[name] !== undefined) out[name] = value;
      continue;
    }
    const start = starts[at]!;
    const count = starts[at + 1]! - start;
    // Lists of different lengths do not line up, and so they step.
    const moves =
      isSmooth &&
      (guesses || (changes & bitOf(at)) !== 0) &&
      countOf(guesses ? samples[heard]! : next, at) === count;
    if (moves && guesses) predict(track, heard, at, moment, result);
    else if (moves) {
      share.value = part;
      const way = space === 'scale' && next.crossesZero ? 'linear' : space;
      blend(way, count, numbers, start, next.numbers, next.starts[at]!, result);
      const bendsAt = bent & bitOf(at) && next.bendsAt + start;
      const bends = next.numbers;
      for (let i = 0; bendsAt && i < count; i++) result[i]! += bends[bendsAt + i]! * bulge;
    }
    unflatten(shape, value, moves ? result : numbers, moves ? 0 : start, out, name);
  }
}
