import { firstDifference } from './compare.js';
import type { Checker } from './checker.js';
import type { EffectLog } from './effect-log.js';
import { isPublished, type Objects, type Player, type Snapshot } from './exchange.js';
import type { OwnInputs } from './own-inputs.js';
import type { Runner } from './runner.js';

/** What a page's timelines have in common. */
export interface Setting {
  runner: Runner;
  inputs: OwnInputs;
  effects: EffectLog;
  tickRate: number;
  playerId: string;
}

/** One prediction: a world that has been stepped on from one of the host's snapshots. */
export class Timeline {
  /** The step that it set out from, and the one that it has reached. */
  readonly since: number;
  step: number;
  /** The last two states that were read. */
  previous: Objects;
  newest: Objects;
  #players: Player[];
  /** By step, what we had where the host publishes. `idCounts` is by slot. */
  readonly #history = new Map<
    number,
    { objects: Objects; idCounts: Map<number, number>; saved: unknown }
  >();

  /** `former` is the one that this replaces. */
  constructor(
    readonly setting: Setting,
    public world: unknown,
    { step, objects, players }: Snapshot,
    former?: Timeline,
  ) {
    this.since = this.step = step;
    this.previous = this.newest = objects;
    this.#players = players.map((player) => ({ ...player }));
    setting.runner.write(world, objects, former && former.#history.get(step)?.saved);
  }

  /** Runs one step, with our own input and the others' last. Its state is read only if it is needed. */
  advance(isDrawn: boolean, checker?: Checker): void {
    const { runner, inputs, effects, tickRate, playerId } = this.setting;
    const own = this.#players.findLast((player) => player.playerId === playerId);
    if (own) own.input = inputs.at(this.step) ?? own.input;
    checker?.check(this.world, this.step, this.#players);
    for (const effect of runner.step(this.world, this.step++, this.#players))
      effects.predict(effect, this);
    const isCompared = isPublished(this.step, runner.rate, tickRate);
    if (!isDrawn && !isCompared) return;
    this.previous = this.newest;
    this.newest = runner.read(this.world, this.newest);
    if (!isCompared) return;
    const idCounts = new Map(this.#players.map(({ id, idCount }) => [id, idCount]));
    this.#history.set(this.step, {
      objects: this.newest,
      idCounts,
      saved: runner.save(this.world),
    });
  }

  /** Whether we had predicted a snapshot. If so, we go on with its players and their inputs. */
  confirm({ step, objects, players }: Snapshot): boolean {
    const { runner, playerId } = this.setting;
    const past = this.#history.get(step);
    if (!past || players.some(({ id, idCount }) => idCount !== (past.idCounts.get(id) ?? idCount)))
      return false;
    const predicted = runner.rules.isPredicted
      ? new Map([...past.objects].filter(([, object]) => runner.isPredicted(object, playerId)))
      : past.objects;
    if (firstDifference(runner.session.catalog, predicted, objects, { areSent: true }))
      return false;

    for (const each of this.#history.keys()) if (each <= step) this.#history.delete(each);
    const idCounts = new Map(this.#players.map(({ id, idCount }) => [id, idCount]));
    this.#players = players.map((each) => ({
      ...each,
      idCount: idCounts.get(each.id) ?? each.idCount,
    }));
    return true;
  }
}
