// A prediction is the newest state, carried on at its rate. When the next state arrives, the distance
// from the new prediction to what was being drawn is kept as an error, which then fades out.

import { advance, blend, difference, measure, share } from './blend.js';
import { Moment } from './moment.js';
import { FLOWING, JUMPED } from './state-header.js';
import { Forecast, type Track } from './track.js';

/** Prediction goes on for this long after a state has arrived, or for a little over a slow object's interval. */
const PREDICT_MS = 250;
const PREDICT_INTERVALS = 1.25;
/** Rates that we estimate are taken over at least this long, to even out the sender's timing. */
const BASELINE_MS = 30;
/** A speed that is this many times the one before is a jump, until the next state bears it out. */
const ABRUPT = 3;
/** An error fades at this share of the object's speed, which the eye does not see, if it can in time. */
const UNSEEN_SPEED = 0.2;
const FADE_MS = { least: 100, hurried: 200, most: 900 };

/** How many of an object's last states keep their forecasts. */
const FORECASTS = 16;

const earlierRate = [0.5];
const drawn = [0.5];
const forecasted = [0.5];
const scratch = [0.5];
/** When the state that is being prepared for arrived. */
const arrival = new Moment();

/** Writes the predicted numbers of a field, from the states up to the one at `index`. */
export function predict(
  track: Track,
  index: number,
  at: number,
  moment: Moment,
  out: number[],
): void {
  if (!isPrepared(track, index, moment)) prepare(track, index, moment);
  extrapolate(track, index, at, moment, out);
  correct(track, index, at, moment, out);
}

function serialOf(track: Track, index: number): number {
  return track.serial - track.length + index;
}

/** A state shares its forecast with those that are `FORECASTS` before and after it. */
function forecastOf(track: Track, index: number, { mode }: Moment): Forecast {
  track.forecasts ??= { predicted: [], delayed: [] };
  const forecasts = mode === 'predicted' ? track.forecasts.predicted : track.forecasts.delayed;
  return (forecasts[serialOf(track, index) % FORECASTS] ??= new Forecast());
}

function isPrepared(track: Track, index: number, moment: Moment): boolean {
  return forecastOf(track, index, moment).serial === serialOf(track, index);
}

/** Each error builds on the one before, so this starts after the last state that was drawn from. */
function prepare(track: Track, last: number, moment: Moment): void {
  const { slab, fields } = track;
  let first = last;
  while (first > 0 && !isPrepared(track, first - 1, moment)) first--;
  const wasDrawn = first > 0;
  arrival.mode = moment.mode;
  arrival.lag = moment.lag;
  arrival.aheadMs = moment.aheadMs;
  for (let index = wasDrawn ? first : last; index <= last; index++) {
    const forecast = forecastOf(track, index, moment);
    arrival.local = track.headerAt(index).receivedAt;
    arrival.remote = arrival.local - arrival.lag;
    for (let i = 0; i < slab.width + slab.listRoom; i++) forecast.rates[i] = forecast.errors[i] = 0;
    for (let at = 0; at < fields.length; at++) {
      forecast.fadesUntil[at] = -Infinity;
      if (!fields[at]!.isSmooth) continue;
      findRate(track, index, at, forecast.rates);
      if (wasDrawn && follows(track, index, at)) findError(track, index, at, forecast);
    }
    forecast.serial = serialOf(track, index);
  }
}

/** Whether a field of one state carries on from the state before. */
function follows(track: Track, index: number, at: number): boolean {
  return (
    index > 0 &&
    !track.has(index, JUMPED) &&
    track.countOf(index - 1, at) === track.countOf(index, at)
  );
}

function findRate(track: Track, index: number, at: number, rates: number[]): void {
  const { space, isRate, rateAt } = track.fields[at]!;
  const { numbers } = track.slab;
  const [offset, count] = [track.offsetOf(index, at), track.countOf(index, at)];
  if (track.hasGivenRate(at)) {
    const rate = track.startOf(index, rateAt);
    if (space === 'rotation')
      difference(space, count, numbers, track.startOf(index, at), numbers, rate, scratch);
    else for (let i = 0; i < count; i++) scratch[i] = numbers[rate + i]!;
    for (let i = 0; i < count; i++) rates[offset + i] = scratch[i]! / 1000;
    return;
  }
  // A rate is not itself extrapolated, and a single step may be a jump.
  const base = isRate ? index : estimateRate(track, index, at, scratch);
  if (base === index || estimateRate(track, base, at, earlierRate) === base) return;
  measure(count, earlierRate, 0);
  const limit = ABRUPT * share.value;
  measure(count, scratch, 0);
  const trusted = share.value > limit ? earlierRate : scratch;
  for (let i = 0; i < count; i++) rates[offset + i] = trusted[i]!;
}

/** Writes the rate up to one state. Returns the index of the state that it is taken from, or `index` if none. */
function estimateRate(track: Track, index: number, at: number, out: number[]): number {
  const { numbers } = track.slab;
  const { drawnAt } = track.headerAt(index);
  let base = index;
  let spanMs = 0;
  while (track.has(base, FLOWING) && follows(track, base, at) && spanMs < BASELINE_MS)
    spanMs = drawnAt - track.headerAt(--base).drawnAt;
  if (!spanMs) return index;
  const count = track.countOf(index, at);
  const { space } = track.fields[at]!;
  difference(
    space,
    count,
    numbers,
    track.startOf(index, at),
    numbers,
    track.startOf(base, at),
    out,
  );
  for (let i = 0; i < count; i++) out[i]! /= -spanMs;
  return base;
}

function findError(track: Track, index: number, at: number, forecast: Forecast): void {
  const { space } = track.fields[at]!;
  const [offset, count] = [track.offsetOf(index, at), track.countOf(index, at)];
  extrapolate(track, index, at, arrival, forecasted);
  extrapolate(track, index - 1, at, arrival, drawn);
  difference(space, count, forecasted, 0, drawn, 0, scratch);
  measure(count, scratch, 0);
  const surprise = share.value;
  correct(track, index - 1, at, arrival, drawn);
  difference(space, count, forecasted, 0, drawn, 0, scratch);
  for (let i = 0; i < count; i++) forecast.errors[offset + i] = scratch[i]!;
  measure(count, scratch, 0);
  const error = share.value;
  if (!error) return;

  measure(count, forecast.rates, offset);
  const unseenMs = error / (UNSEEN_SPEED * share.value);
  const fadeMs = unseenMs > FADE_MS.most ? FADE_MS.hurried : unseenMs;
  // What is left of an old error keeps its deadline, or it would never be gone.
  const until =
    surprise < error / 10
      ? forecastOf(track, index - 1, arrival).fadesUntil[at]!
      : arrival.local + fadeMs;
  const leastMs = Math.max(FADE_MS.least, track.cadence.intervalMs);
  forecast.fadesUntil[at] = Math.max(until, arrival.local + leastMs);
}

function correct(track: Track, index: number, at: number, moment: Moment, out: number[]): void {
  const { errors, fadesUntil } = forecastOf(track, index, moment);
  const until = fadesUntil[at]!;
  if (moment.local >= until) return;
  const { receivedAt } = track.headerAt(index);
  share.value = Math.min(1, (until - moment.local) / (until - receivedAt));
  advance(
    track.fields[at]!.space,
    track.countOf(index, at),
    out,
    errors,
    track.offsetOf(index, at),
  );
}

function extrapolate(track: Track, index: number, at: number, moment: Moment, out: number[]): void {
  const { numbers } = track.slab;
  const { space } = track.fields[at]!;
  const isDelayed = moment.mode === 'delayed';
  const newest = index;
  // A delayed moment that the states have reached needs no guess.
  while (isDelayed && index > 0 && track.headerAt(index).drawnAt > moment.remote) index--;
  // With fewer numbers, the rest of `out` would be left from another object.
  if (track.countOf(index, at) !== track.countOf(newest, at)) index = newest;
  const start = track.startOf(index, at);
  const count = track.countOf(index, at);
  for (let i = 0; i < count; i++) out[i] = numbers[start + i]!;
  if (index < newest) {
    const { leftAt, drawnAt } = track.headerAt(index + 1);
    share.value = (moment.remote - leftAt) / (drawnAt - leftAt);
    if (moment.remote > leftAt && track.countOf(index + 1, at) === count)
      blend(space, count, numbers, start, numbers, track.startOf(index + 1, at), out);
    return;
  }

  findLead(track, index, track.hasGivenRate(at), moment);
  advance(space, count, out, forecastOf(track, index, moment).rates, track.offsetOf(index, at));
}

/** Leaves in `share` for how many milliseconds the newest state is carried on. */
export function findLead(track: Track, index: number, hasGivenRate: boolean, moment: Moment): void {
  const isDelayed = moment.mode === 'delayed';
  const { drawnAt, receivedAt } = track.headerAt(index);
  const horizon = Math.max(PREDICT_MS, PREDICT_INTERVALS * track.cadence.intervalMs);
  const limit = isDelayed
    ? moment.aheadMs
    : Math.min(receivedAt - moment.lag - drawnAt + horizon, PREDICT_MS + horizon);
  const lead = Math.max(0, Math.min(moment.remote - drawnAt, limit));
  // A sender that gives no rates says that it has stopped by falling silent, so the guess is taken back.
  const isKept = !isDelayed && hasGivenRate;
  const trust = isKept
    ? 1
    : Math.max(0, Math.min(1, 1 - (moment.remote - drawnAt - limit) / horizon));
  share.value = lead * trust;
}
