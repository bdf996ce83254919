import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { idOf } from '../common/identity.js';
import type { StateChange } from '../replication/index.js';
import type { Change } from '../session/observer.js';
import type { PeerState } from '../session/peer.js';
import { EffectLog } from './effect-log.js';
import { MAX_REPLAY_MS, type StepRecord } from './exchange.js';
import { Inbox } from './inbox.js';
import { OwnInputs } from './own-inputs.js';
import { Reconciler } from './reconciler.js';
import type { Parts, Role } from './role.js';
import { StepClock } from './step-clock.js';

/** All that a page keeps of one `Simulation` on the host. */
interface Run {
  readonly clock: StepClock;
  readonly effects: EffectLog;
  record: StepRecord;
  reconciler?: Reconciler;
}

/** A page's half of a simulation: it sends an input for each step, and runs that step ahead of the host. */
export class Predictor implements Role {
  playerId?: string;
  corrections = 0;
  #inputs: OwnInputs;
  #inbox?: Inbox;
  #run?: Run;
  #spare?: { world: unknown };

  constructor(
    readonly parts: Parts,
    readonly hostId: string,
  ) {
    this.#inputs = new OwnInputs(parts.runner, hostId);
  }

  change(change: Change): void {
    if (change.peer === this.#inbox?.host) this.#inbox?.change(change);
  }

  internalChange(peer: PeerState, layout: Layout, id: Integer, state?: StateChange): void {
    if (peer === this.#inbox?.host) this.#inbox.internalChange(layout, id, state);
  }

  settle(): void {
    const { runner } = this.parts;
    const host = runner.session.peersById.get(this.hostId);
    if (host && host !== this.#inbox?.host)
      this.#inbox = new Inbox(runner, host, this.#inputs.token);
    this.#inbox?.settle();
  }

  update(readInput: () => Uint8Array, time: number): AnyObject[] {
    const { hub } = this.parts;
    this.#hearHost(time);
    const run = this.#run;
    if (!run) return [];
    try {
      this.#advance(run, readInput, time);
    } finally {
      if (!hub.closed) this.#inputs.sendSoon(time);
    }
    const objects = this.#draw(run, time);
    for (const message of run.effects.untold.splice(0)) {
      const event = { type: message.type, message };
      hub.emit(event);
    }
    return objects;
  }

  close(): void {
    this.#inputs.close();
  }

  #hearHost(time: number): void {
    const { runner } = this.parts;
    const inbox = this.#inbox;
    // While the host is out of reach, the world stays as it is.
    if (!inbox || runner.session.peersById.get(this.hostId) !== inbox.host) return;
    const { newest } = inbox;
    const last = this.#run?.record;
    if (newest?.record === last) return;
    if (last && (newest ? newest.record.run !== last.run : inbox.hasEnded)) return this.#restart();
    if (!newest) return;

    const { record, sentAt, receivedAt } = newest;
    const run = (this.#run ??= { clock: new StepClock(), effects: new EffectLog(runner), record });
    run.record = record;
    const received = Number(record.received);
    const report = {
      hostMs: (1000 * record.step) / runner.rate,
      inputMadeAt: this.#inputs.madeAt(received - 1),
      roundTripMs: runner.session.now() + receivedAt - 2 * sentAt,
    };
    run.clock.note(report, time);
    this.#inputs.confirm(Math.max(record.step, received));
    run.effects.confirm(inbox.effects, record.step);
  }

  /** The host has another world, or none. Its steps count from 0 again, so our inputs need another token. */
  #restart(): void {
    this.#inputs.close();
    this.#inputs = new OwnInputs(this.parts.runner, this.hostId);
    this.#run = this.#inbox = this.playerId = undefined;
    this.settle();
  }

  #advance(run: Run, readInput: () => Uint8Array, time: number): void {
    const { runner, hub } = this.parts;
    const inputs = this.#inputs;
    const isSteady = run.clock.advance(
      time,
      (1000 * run.record.step) / runner.rate + MAX_REPLAY_MS,
    );
    if (!isSteady) inputs.noteStall();
    const end = Math.ceil(runner.stepsIn(run.clock.position) - 1e-6);
    // The steps that were skipped are past, and get no input.
    const present = isSteady && inputs.next ? inputs.next : Math.max(inputs.next, end - 1);
    const { snapshot, playerId } = this.#inbox!;
    if (snapshot && this.#inbox!.newest?.record.run === run.record.run) {
      this.playerId = playerId;
      run.reconciler ??= this.#createReconciler(run);
      run.reconciler.reconcile(snapshot, present, present < end, time);
    }
    for (let step = present; step < end && !hub.closed; step++) {
      inputs.add(step, readInput(), time);
      run.reconciler?.advance(step, step >= end - 2);
    }
  }

  #createReconciler({ effects, record }: Run): Reconciler {
    const { runner, world } = this.parts;
    const setting = {
      runner,
      effects,
      inputs: this.#inputs,
      tickRate: record.tickRate,
      playerId: this.playerId!,
    };
    const spareWorld = (): unknown =>
      (this.#spare ??= { world: runner.guard('create', () => runner.rules.create()) ?? world })
        .world;
    return new Reconciler(this.parts, setting, spareWorld, () => {
      this.corrections++;
      this.parts.runner.session.monitor?.correction();
    });
  }

  /** What is not predicted is interpolated, as any other object of the host's. */
  #draw({ reconciler, clock }: Run, time: number): AnyObject[] {
    const { runner } = this.parts;
    const { host, isStarved } = this.#inbox!;
    const sample = (): AnyObject[] =>
      [...runner.layouts.keys()].flatMap((type) => host.sampleAll(type, { time }));
    if (isStarved) return sample();
    const predicted = reconciler?.draw(runner.stepsIn(clock.position), time) ?? [];
    if (!reconciler || !runner.rules.isPredicted) return predicted;
    const keys = new Set(predicted.map((object) => runner.keyOf(object)));
    const isInterpolated = (object: AnyObject): boolean =>
      !keys.has(runner.keyOf(object)) &&
      !runner.isPredicted(host.get(object.type, idOf(object)) ?? object, this.playerId!);
    return [...predicted, ...sample().filter(isInterpolated)];
  }
}
