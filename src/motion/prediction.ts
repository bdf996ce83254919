// A prediction is the newest state, carried on at its rate. When the next state arrives, the distance
// from the new prediction to what was being drawn is kept as an error, which then fades out.

import { advance, blend, difference, measure, share } from './blend.js';
import { Moment } from './moment.js';
import { countOf, Forecast, type Sample } from './sample.js';
import type { Track } from './track.js';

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
  const sample = track.samples[index]!;
  if (!forecastOf(sample, moment).isReady) prepare(track, index, moment);
  extrapolate(track, index, at, moment, out);
  correct(track, sample, at, moment, out);
}

function forecastOf(sample: Sample, { mode }: Moment): Forecast {
  return mode === 'predicted'
    ? (sample.forecast ??= new Forecast())
    : (sample.commonForecast ??= new Forecast());
}

/** Each error builds on the one before, so this starts after the last state that was drawn from. */
function prepare(track: Track, last: number, moment: Moment): void {
  const { samples, fields } = track;
  let first = last;
  while (first > 0 && !forecastOf(samples[first - 1]!, moment).isReady) first--;
  const wasDrawn = first > 0;
  arrival.mode = moment.mode;
  arrival.lag = moment.lag;
  arrival.aheadMs = moment.aheadMs;
  for (let index = wasDrawn ? first : last; index <= last; index++) {
    const sample = samples[index]!;
    const forecast = forecastOf(sample, moment);
    arrival.local = sample.receivedAt;
    arrival.remote = arrival.local - arrival.lag;
    for (let at = 0; at < fields.length; at++) {
      const [start, count] = [sample.starts[at]!, countOf(sample, at)];
      forecast.fadesUntil[at] = -Infinity;
      for (let i = 0; i < count; i++) forecast.rates[start + i] = forecast.errors[start + i] = 0;
      if (!fields[at]!.isSmooth) continue;
      findRate(track, index, at, forecast.rates);
      if (wasDrawn && follows(track, index, at)) findError(track, index, at, forecast);
    }
    forecast.isReady = true;
  }
}

/** Whether a field of one state carries on from the state before. */
function follows({ samples }: Track, index: number, at: number): boolean {
  const sample = samples[index]!;
  return index > 0 && !sample.jumped && countOf(samples[index - 1]!, at) === countOf(sample, at);
}

function findRate(track: Track, index: number, at: number, rates: number[]): void {
  const { space, isRate, rateAt } = track.fields[at]!;
  const sample = track.samples[index]!;
  const { numbers, starts } = sample;
  const [start, count] = [starts[at]!, countOf(sample, at)];
  if (track.hasGivenRate(at)) {
    if (space === 'rotation')
      difference(space, count, numbers, start, numbers, starts[rateAt]!, scratch);
    else for (let i = 0; i < count; i++) scratch[i] = numbers[starts[rateAt]! + i]!;
    for (let i = 0; i < count; i++) rates[start + i] = scratch[i]! / 1000;
    return;
  }
  // A rate is not itself extrapolated, and a single step may be a jump.
  const base = isRate ? index : estimateRate(track, index, at, scratch);
  if (base === index || estimateRate(track, base, at, earlierRate) === base) return;
  measure(count, earlierRate, 0);
  const limit = ABRUPT * share.value;
  measure(count, scratch, 0);
  const trusted = share.value > limit ? earlierRate : scratch;
  for (let i = 0; i < count; i++) rates[start + i] = trusted[i]!;
}

/** Writes the rate up to one state. Returns the index of the state that it is taken from, or `index` if none. */
function estimateRate(track: Track, index: number, at: number, out: number[]): number {
  const { samples } = track;
  const sample = samples[index]!;
  let base = index;
  while (
    samples[base]!.flowing &&
    follows(track, base, at) &&
    sample.drawnAt - samples[base]!.drawnAt < BASELINE_MS
  )
    base--;
  const { numbers, starts, drawnAt } = samples[base]!;
  if (drawnAt === sample.drawnAt) return index;
  const count = countOf(sample, at);
  difference(
    track.fields[at]!.space,
    count,
    sample.numbers,
    sample.starts[at]!,
    numbers,
    starts[at]!,
    out,
  );
  for (let i = 0; i < count; i++) out[i]! /= drawnAt - sample.drawnAt;
  return base;
}

function findError(track: Track, index: number, at: number, forecast: Forecast): void {
  const [previous, sample] = [track.samples[index - 1]!, track.samples[index]!];
  const { space } = track.fields[at]!;
  const [start, count] = [sample.starts[at]!, countOf(sample, at)];
  extrapolate(track, index, at, arrival, forecasted);
  extrapolate(track, index - 1, at, arrival, drawn);
  difference(space, count, forecasted, 0, drawn, 0, scratch);
  measure(count, scratch, 0);
  const surprise = share.value;
  correct(track, previous, at, arrival, drawn);
  difference(space, count, forecasted, 0, drawn, 0, scratch);
  for (let i = 0; i < count; i++) forecast.errors[start + i] = scratch[i]!;
  measure(count, scratch, 0);
  const error = share.value;
  if (!error) return;

  measure(count, forecast.rates, start);
  const unseenMs = error / (UNSEEN_SPEED * share.value);
  const fadeMs = unseenMs > FADE_MS.most ? FADE_MS.hurried : unseenMs;
  // What is left of an old error keeps its deadline, or it would never be gone.
  const until =
    surprise < error / 10 ? forecastOf(previous, arrival).fadesUntil[at]! : arrival.local + fadeMs;
  const leastMs = Math.max(FADE_MS.least, track.cadence.intervalMs);
  forecast.fadesUntil[at] = Math.max(until, arrival.local + leastMs);
}

function correct(track: Track, sample: Sample, at: number, moment: Moment, out: number[]): void {
  const { errors, fadesUntil } = forecastOf(sample, moment);
  const until = fadesUntil[at]!;
  if (moment.local >= until) return;
  share.value = Math.min(1, (until - moment.local) / (until - sample.receivedAt));
  advance(track.fields[at]!.space, countOf(sample, at), out, errors, sample.starts[at]!);
}

function extrapolate(track: Track, index: number, at: number, moment: Moment, out: number[]): void {
  const { samples } = track;
  const { space } = track.fields[at]!;
  const isDelayed = moment.mode === 'delayed';
  const newest = index;
  // A delayed moment that the states have reached needs no guess.
  while (isDelayed && index > 0 && samples[index]!.drawnAt > moment.remote) index--;
  const sample = samples[index]!;
  const { numbers, drawnAt, receivedAt } = sample;
  const [start, count] = [sample.starts[at]!, countOf(sample, at)];
  for (let i = 0; i < count; i++) out[i] = numbers[start + i]!;
  if (index < newest) {
    const next = samples[index + 1]!;
    share.value = (moment.remote - next.leftAt) / (next.drawnAt - next.leftAt);
    if (moment.remote > next.leftAt && countOf(next, at) === count)
      blend(space, count, numbers, start, next.numbers, next.starts[at]!, out);
    return;
  }

  const horizon = Math.max(PREDICT_MS, PREDICT_INTERVALS * track.cadence.intervalMs);
  const limit = isDelayed
    ? moment.aheadMs
    : Math.min(receivedAt - moment.lag - drawnAt + horizon, PREDICT_MS + horizon);
  const lead = Math.max(0, Math.min(moment.remote - drawnAt, limit));
  // A sender that gives no rates says that it has stopped by falling silent, so the guess is taken back.
  const isKept = !isDelayed && track.hasGivenRate(at);
  const trust = isKept
    ? 1
    : Math.max(0, Math.min(1, 1 - (moment.remote - drawnAt - limit) / horizon));
  share.value = lead * trust;
  advance(space, count, out, forecastOf(sample, moment).rates, start);
}
