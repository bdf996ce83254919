import { GameStateError } from '../codec/error.js';
import { firstDifference } from './compare.js';
import type { Objects, Player } from './exchange.js';
import type { Runner } from './runner.js';

/**
 * Replays each step in two worlds of its own, which must come out the same. The real world would not
 * do as one of them: a physics engine keeps its contacts, so the same state there is only nearly the same.
 */
export class Checker {
  readonly #worlds: unknown[];
  #hasReported = false;

  constructor(readonly runner: Runner) {
    this.#worlds = [runner.rules.create(), runner.rules.create()];
  }

  /** To be called before `world` runs this step. */
  check(world: unknown, step: number, players: readonly Player[]): void {
    if (this.#hasReported) return;
    const { runner } = this;
    const before = runner.read(world, new Map());
    const [first, second] = this.#worlds.map((own) => {
      runner.write(own, before);
      runner.step(own, step, structuredClone(players));
      return runner.read(own, before);
    }) as [Objects, Objects];
    if (this.#worlds.includes(world)) runner.write(world, before);
    const { key, field } =
      firstDifference(runner.session.catalog, first, second, { areSent: false }) ?? {};
    if (!key) return;

    this.#hasReported = true;
    const { type, id } = first.get(key) ?? second.get(key)!;
    const [expected, actual] = [first, second].map((objects) =>
      field ? jsonOf(objects.get(key)![field]) : objects.has(key) ? 'there' : 'absent',
    );
    const message =
      `Step ${step} was run twice from one state, and ${type} ${id}${field ? `'s ${field}` : ''} was ${expected} and then ${actual}. ` +
      'A step may depend only on the world and its arguments: look for Math.random, a clock, or a variable outside the world';
    const path = field ? `${type}.${field}` : type;
    runner.report(new GameStateError('not-deterministic', message, { path, expected, actual }));
  }
}

function jsonOf(value: unknown): string {
  const text = JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? `${part}` : part));
  return text?.slice(0, 200) ?? 'absent';
}
