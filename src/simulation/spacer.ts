// Each object's correction fades by itself, which could carry one through another. We know no shapes,
// but we know two poses of a pair that do not overlap: the simulation's, and the last frame's. A rounded
// outline is only a little further out at a nearby bearing, so a pair that keeps that distance is clear.
//
//        ___
//      /     ○  known to be clear
//     |   ●   \  ○  so this is too: further by SLOPE times the way round
//      \ ___ /

import type { AnyObject, Layout } from '../codec/layout.js';
import { flatten, unflatten } from '../codec/row.js';
import { difference } from '../motion/blend.js';
import { formatOf } from '../motion/format.js';
import { numbersOf } from '../motion/nested.js';
import { placeFieldsOf } from '../prediction/jump-detector.js';
import { SMOOTHING_MS } from '../prediction/smoother.js';

/** How steeply an outline may rise, and how far: as a multiple of the nearest that two types have been. */
const SLOPE = 0.7;
const REACH = 1.45;
/** Two types are left alone until they have also been this many times as far apart, as they may never touch. */
const MET = 3;
/** An error below this share of that distance does not show. */
const UNSEEN = 0.002;
/** One object may be squeezed between several. */
const PASSES = 3;
/** A push that is no longer needed fades in this time. */
const FADE_MS = 100;
/** An axis with this share of an object's motion is one that it is free to move along. */
const FREE_AXIS = 0.1;

/** Where an object is, and the numbers of each angle or rotation that it has. */
export interface Pose {
  place: number[];
  turns: { space: 'angle' | 'rotation'; numbers: number[] }[];
}

/** One object in one frame. */
export interface Figure {
  key: string;
  layout: Layout;
  /** As it is drawn, with its correction. */
  object: AnyObject;
  /** Without that. Absent if it has none. */
  actual?: Pose;
}

interface Body {
  figure: Figure;
  /** In the simulation, with its correction, in the last frame, and as it will be drawn. */
  actual: number[];
  eased: number[];
  last: number[];
  place: number[];
  /** `eased` in the last frame. */
  lastEased: number[];
  /** How far it is drawn from `actual`, and by how many radians turned. */
  error: number;
  turn: number;
  /** How readily it is pushed along each axis: only if it has an error, and only where it moves anyway, so not into a floor. */
  give: number[];
  /** How far it had been pushed from `eased`, and when. */
  push?: { by: number[]; at: number };
  isPushed: boolean;
}

/** Reused for every pair. */
const scratch = { way: [] as number[], actual: [] as number[], last: [] as number[] };

/** How far apart the closest two objects of two types have been. The least stands for their size. */
interface Range {
  least: number;
  most: number;
}

type Pair = [Body, Body, reach: number];

/** Keeps objects out of each other while corrections are eased. */
export class Spacer {
  /** By key, those of the last frame. */
  #bodies = new Map<string, Body>();
  /** By the names of two types. */
  readonly #ranges = new Map<string, Range>();
  #time = -Infinity;

  /** Moves the figures' objects apart, where they might overlap. */
  separate(figures: readonly Figure[], time: number): void {
    const elapsedMs = Math.max(0, Math.min(SMOOTHING_MS, time - this.#time));
    this.#time = time;
    const hasPushes = [...this.#bodies.values()].some(({ push }) => push);
    if (!hasPushes && !figures.some(({ actual }) => actual)) return this.#bodies.clear();
    const bodies = figures.map((figure) => this.#bodyOf(figure, time)).filter((body) => !!body);
    const pairs = this.#pairsOf(bodies);
    for (let pass = 0; pass < PASSES; pass++) for (const pair of pairs) part(pair, elapsedMs);
    for (const body of bodies) {
      if (body.isPushed && body.error) body.push = { by: minus(body.place, body.eased), at: time };
      if (body.push) move(body);
    }
    this.#bodies = new Map(bodies.map((body) => [body.figure.key, body]));
  }

  /** It has jumped, so where it was says nothing. */
  forget(key: string): void {
    this.#bodies.delete(key);
  }

  #bodyOf(figure: Figure, time: number): Body | undefined {
    const { key, layout, object } = figure;
    const pose = poseOf(layout, object);
    const eased = pose.place;
    // A child's place is in its parent's space.
    if (!eased.length || object.parent !== undefined) return undefined;
    const known = this.#bodies.get(key);
    const before = known?.place.length === eased.length ? known : undefined;
    const left = Math.min(1, 1 - (time - (before?.push?.at ?? -Infinity)) / FADE_MS);
    const push = left > 0 ? before!.push : undefined;
    const place = eased.map((value, at) => (push ? value + left * push.by[at]! : value));
    const [actual, turn] = figure.actual
      ? [figure.actual.place, turnBetween(figure.actual, pose)]
      : [eased, 0];
    const error = distance(place, actual);
    const moves = actual.map(
      (value, at) => Math.abs(eased[at]! - value) + Math.abs((before?.actual[at] ?? value) - value),
    );
    const enough = FREE_AXIS * Math.max(...moves) || Infinity;
    const give = moves.map((move) => Math.sqrt(error) * Math.min(1, move / enough));
    return {
      figure,
      actual,
      eased,
      last: before?.place ?? eased,
      place,
      lastEased: before?.eased ?? eased,
      error,
      turn,
      give,
      push,
      isPushed: false,
    };
  }

  #pairsOf(bodies: Body[]): Pair[] {
    const byType = new Map<string, Body[]>();
    for (const body of bodies.toSorted((a, b) => a.place[0]! - b.place[0]!)) {
      const { name } = body.figure.layout;
      if (!byType.get(name)?.push(body)) byType.set(name, [body]);
    }
    return [...byType].flatMap(([type, ours]) =>
      [...byType].flatMap(([otherType, others]) => {
        if (type > otherType) return [];
        const names = `${type} ${otherType}`;
        const range = this.#ranges.get(names) ?? { least: Infinity, most: 0 };
        this.#ranges.set(names, range);
        return sweep(ours, others, range);
      }),
    );
  }
}

/** Finds the pairs that may touch, in two lists sorted along the first axis, and widens their range. */
function sweep(ours: Body[], others: Body[], range: Range): Pair[] {
  const pairs: Pair[] = [];
  const haveMet = range.most >= MET * range.least;
  const span = (haveMet ? REACH : MET) * range.least;
  let [closest, start] = [span, 0];
  ours.forEach((a, index) => {
    if (ours === others) start = index + 1;
    for (let at = start; at < others.length; at++) {
      const b = others[at]!;
      const ahead = b.place[0]! - a.place[0]!;
      if (ahead > (haveMet ? span : closest)) break;
      if (ahead < -span) start = at + 1;
      if (a.place.length !== b.place.length) continue;
      closest = Math.min(closest, distance(a.actual, b.actual));
      const least = Math.min(range.least, closest);
      const shows = haveMet && a.error + b.error > UNSEEN * least;
      if (shows && distance(a.place, b.place) < REACH * least) pairs.push([a, b, REACH * least]);
    }
  });
  range.least = Math.min(range.least, closest);
  if (closest < Infinity) range.most = Math.max(range.most, closest);
  return pairs;
}

export function poseOf(layout: Layout, object: AnyObject): Pose {
  const pose: Pose = { place: [], turns: [] };
  for (const { name, shape } of placeFieldsOf(layout))
    if (object[name] !== undefined) flatten(shape, object[name], pose.place, pose.place.length);
  for (const { name, shape, space, isSmooth } of formatOf(layout).fields)
    if (isSmooth && (space === 'angle' || space === 'rotation'))
      pose.turns.push({ space, numbers: numbersOf(shape, object[name]) });
  return pose;
}

/** Pushes two apart, to the lesser of the two distances that are known to be clear. */
function part([a, b, reach]: Pair, elapsedMs: number): void {
  const error = a.error + b.error;
  const way = minus(b.place, a.place, scratch.way);
  const length = norm(way);
  const actual = minus(b.actual, a.actual, scratch.actual);
  // Once the corrections are over, a push is only passed on, so that it dies out.
  const slope = a.figure.actual || b.figure.actual ? SLOPE : 0;
  // They may be round, so a turn counts for no more than the error.
  const turned = slope * norm(actual) * Math.max(a.turn, b.turn);
  const forTurn = Math.min(error, turned, reach - reach / REACH);
  // A turning outline drives its neighbour off, and a push must not hold that back.
  const parting = Math.max(0, distance(a.eased, b.eased) - distance(a.lastEased, b.lastEased));
  const clear = Math.min(
    reach,
    clearance(actual, way, slope) + forTurn,
    clearance(minus(b.last, a.last, scratch.last), way, SLOPE) +
      parting +
      (forTurn * elapsedMs) / SMOOTHING_MS,
  );
  if (!(clear > length && length > 0)) return;

  const give = way.reduce((sum, each, at) => sum + (a.give[at]! + b.give[at]!) * each ** 2, 0);
  // Where they can move only across the way, pushing harder would not help.
  const least = (length ** 2 * (Math.sqrt(a.error) + Math.sqrt(b.error))) / 2;
  const scale = ((clear - length) * length) / Math.max(give, least);
  way.forEach((each, at) => {
    a.place[at]! -= scale * each * a.give[at]!;
    b.place[at]! += scale * each * b.give[at]!;
  });
  a.isPushed = b.isPushed = true;
}

/** The distance that is clear along `way`, if the offset `known` is. */
function clearance(known: number[], way: number[], slope: number): number {
  const length = norm(known);
  const cosine = Math.max(-1, Math.min(1, dot(known, way) / (length * norm(way))));
  return length * (1 + slope * Math.acos(cosine));
}

function move({ figure: { layout, object }, place }: Body): void {
  let at = 0;
  for (const { name, shape } of placeFieldsOf(layout))
    if (object[name] !== undefined) at = unflatten(shape, object[name], place, at, object, name);
}

function turnBetween(from: Pose, to: Pose): number {
  const angles = from.turns.map(({ space, numbers }, at) => {
    const turn: number[] = [];
    difference(space, numbers.length, numbers, 0, to.turns[at]!.numbers, 0, turn);
    return norm(turn);
  });
  return Math.max(0, ...angles);
}

function minus(a: number[], b: number[], into: number[] = []): number[] {
  if (into.length > a.length) into.length = a.length;
  for (let at = 0; at < a.length; at++) into[at] = a[at]! - b[at]!;
  return into;
}

function dot(a: number[], b: number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at]! * b[at]!;
  return sum;
}

function norm(vector: number[]): number {
  return Math.sqrt(dot(vector, vector));
}

function distance(a: number[], b: number[]): number {
  let square = 0;
  for (let at = 0; at < a.length; at++) square += (a[at]! - b[at]!) ** 2;
  return Math.sqrt(square);
}
