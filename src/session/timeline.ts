import type { AnyObject } from '../codec/layout.js';
import { MAX_OBJECTS } from '../common/limits.js';

/** A peer that stamps all its states with one time must not make an object's history endless. */
const MAX_CHANGES = 8192;
/** More than the longest history holds, at the rate at which a collector makes them. */
const MAX_CORRECTIONS = 64;

interface Change {
  /** On the player's own clock, in whole tenths of a millisecond. */
  stamp: number;
  /** Absent for a removal. */
  object?: AnyObject;
  /** Given for a peer's inputs, which can come out of order. */
  revision?: number;
}

/** Stamps up to `at` still count from the earlier origin, so that no past state changes tick. */
interface Correction {
  at: number;
  earlierOrigin: number;
}

/**
 * One player's recent changes. Which tick a change falls in depends only on numbers that the player
 * itself gave, so every peer agrees on it, however their clock estimates differ.
 */
export class Timeline {
  /** Changes before this stamp have been dropped for lack of room. */
  droppedBefore = -Infinity;
  readonly #changes = new Map<string, Change[]>();
  #corrections: Correction[] = [];

  /** `origin` is the stamp of tick 0, and `period` the stamps in a tick. */
  constructor(
    public origin: number,
    readonly period: number,
  ) {}

  get lastCorrection(): Correction | undefined {
    return this.#corrections.at(-1);
  }

  /** The first tick at or after a stamp. */
  tickOf(stamp: number): number {
    const origin = this.#corrections.find(({ at }) => stamp <= at)?.earlierOrigin ?? this.origin;
    return Math.ceil((stamp - origin) / this.period);
  }

  /** Moves tick 0 for all stamps. Returns the first tick whose state that changes. */
  restart(origin: number): number {
    this.origin = origin;
    this.#corrections = [];
    return this.#changes.size ? -Infinity : Infinity;
  }

  /** Moves tick 0 back for the stamps after `at`. Returns the first tick whose state that changes. */
  correct(origin: number, at: number): number {
    const isAffected = [...this.#changes.values()].some((changes) => changes.at(-1)!.stamp > at);
    if (this.#corrections.push({ at, earlierOrigin: this.origin }) > MAX_CORRECTIONS)
      this.#corrections.shift();
    this.origin = origin;
    return isAffected ? this.tickOf(at) : Infinity;
  }

  /** Nothing for an object that is not there. */
  newestStamp(key: string): number | undefined {
    const newest = this.#changes.get(key)?.at(-1);
    return newest?.object && newest.stamp;
  }

  /** Returns false for an input that it has already, or has no room for. */
  add(key: string, { object, stamp, revision }: Change): boolean {
    const changes = this.#changes.get(key) ?? [];
    if (!changes.length && this.#changes.size >= 3 * MAX_OBJECTS) {
      this.droppedBefore = Infinity;
      return false;
    }
    const isLater = (other: Change): boolean => {
      if (other.revision === undefined) return revision !== undefined && other.stamp > stamp;
      if (revision !== undefined) return other.revision > revision;
      // A removal that an inventory shows is no input, and can come after replays of later ones.
      return object ? other.stamp > stamp : other.stamp >= stamp;
    };
    let index = changes.length;
    while (index > 0 && isLater(changes[index - 1]!)) index--;
    const before = changes[index - 1];
    if (revision !== undefined && before?.revision === revision) return false;
    changes.splice(index, 0, { object, stamp: Math.max(stamp, before?.stamp ?? stamp), revision });
    if (changes.length > MAX_CHANGES) {
      changes.shift();
      this.droppedBefore = Math.max(this.droppedBefore, changes[0]!.stamp);
    }
    this.#changes.set(key, changes);
    return true;
  }

  at(key: string, tick: number): AnyObject | undefined {
    return this.#changes.get(key)?.findLast(({ stamp }) => this.tickOf(stamp) <= tick)?.object;
  }

  allAt(tick: number): AnyObject[] {
    return [...this.#changes.keys()].flatMap((key) => this.at(key, tick) ?? []);
  }

  during(key: string, tick: number): AnyObject[] {
    return (this.#changes.get(key) ?? []).flatMap(({ stamp, object }) =>
      object && this.tickOf(stamp) === tick ? [object] : [],
    );
  }

  forgetBefore(tick: number): void {
    for (const [key, changes] of this.#changes) {
      while (changes[1] && this.tickOf(changes[1].stamp) < tick) changes.shift();
      const { object, stamp } = changes.at(-1)!;
      // Removals that a peer dates far ahead must not pile up.
      if (!object && (this.tickOf(stamp) < tick || this.#changes.size > 2 * MAX_OBJECTS))
        this.#changes.delete(key);
    }
  }
}
