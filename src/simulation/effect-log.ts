import { attempt } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import { innermost, type AnyObject, type Field } from '../codec/layout.js';
import { EFFECT_MS, MAX_REPLAY_MS, type Effect } from './exchange.js';
import type { Runner } from './runner.js';

/** A replay may move an effect by this much, and it is still the same one. */
const SAME_EFFECT_MS = 200;

interface Entry {
  step: number;
  /** Whether the host has emitted it. */
  isConfirmed: boolean;
  /** The timelines that have. */
  readonly emitters: WeakSet<object>;
}

/** The effects that a page has been told of. Each is told once: when we predict it, or else when the host's comes. */
export class EffectLog {
  /** The messages that are yet to be told. */
  readonly untold: AnyObject[] = [];
  /** By all that makes two effects the same one. */
  readonly #entries = new Map<string, Entry[]>();
  /** The steps of the host's that have been taken, by id. */
  readonly #taken = new Map<Integer, number>();

  constructor(readonly runner: Runner) {}

  /** `timeline` has emitted one. It set out from step `since`, whose state has all earlier ones of the host's in it. */
  predict(effect: Effect, timeline: { since: number }): void {
    const isOpen = ({ emitters, isConfirmed, step }: Entry): boolean =>
      !emitters.has(timeline) && !(isConfirmed && step < timeline.since);
    const entry = this.#match(effect, isOpen);
    entry.emitters.add(timeline);
    if (!entry.isConfirmed) entry.step = effect.step;
  }

  /** Takes in the host's recent effects, now that it has run this many steps. */
  confirm(effects: ReadonlyMap<Integer, Effect>, hostStep: number): void {
    const { runner } = this;
    const oldest = hostStep - runner.stepsIn(EFFECT_MS);
    for (const [id, effect] of effects) {
      const isRecent = effect.step >= oldest && effect.step < hostStep;
      if (this.#taken.has(id) || !isRecent || !runner.effects.has(effect.messageTag)) continue;
      const { step } = effect;
      this.#taken.set(id, step);
      attempt(
        () =>
          Object.assign(
            this.#match(effect, (each) => !each.isConfirmed),
            { step, isConfirmed: true },
          ),
        (error) => runner.report(error),
      );
    }
    for (const [id, step] of this.#taken) if (step < oldest) this.#taken.delete(id);
    const forgotten = oldest - runner.stepsIn(MAX_REPLAY_MS);
    for (const [identity, entries] of this.#entries) {
      while (entries[0] && entries[0].step < forgotten) entries.shift();
      if (!entries.length) this.#entries.delete(identity);
    }
  }

  /** The nearest open entry that is the same effect, or else a new one, which is told. */
  #match({ step, messageTag, body }: Effect, isOpen: (entry: Entry) => boolean): Entry {
    const packer = this.runner.effects.get(messageTag)!;
    const message = packer.unpack(body);
    const identity = messageTag + identityOf(packer.layout.fields, message);
    const entries = this.#entries.get(identity) ?? [];
    let nearest: Entry | undefined;
    let distance = Math.ceil(this.runner.stepsIn(SAME_EFFECT_MS)) + 1;
    for (const entry of entries)
      if (Math.abs(entry.step - step) < distance && isOpen(entry))
        [nearest, distance] = [entry, Math.abs(entry.step - step)];
    if (nearest) return nearest;
    const entry = { step, isConfirmed: false, emitters: new WeakSet() };
    this.#entries.set(identity, [...entries, entry]);
    this.untold.push(message);
    return entry;
  }
}

/** The values that a replay leaves as they are: those of all fields that hold no float. */
function identityOf(fields: readonly Field[], message: AnyObject): string {
  const values = fields.filter(isExact).map(({ name }) => message[name]);
  return JSON.stringify(values, (_, value) => (typeof value === 'bigint' ? `${value}` : value));
}

function isExact(field: Field): boolean {
  const shape = innermost(field.shape);
  return shape.form === 'struct' ? shape.fields.every(isExact) : !('overflow' in shape);
}
